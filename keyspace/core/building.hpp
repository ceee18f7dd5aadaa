#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

/// What a running command has built aside so far, by who pays for it.
///
/// A value that is to be stored counts toward maxmemory as it grows, so that it is given up as soon
/// as it cannot fit. Scratch, and as much as the key already holds, will be free again once the
/// command ends. That counts toward maxmemory-clients, so that no key is evicted for it.
struct Building {
  static Building measure(const Call& call);

  size_t for_store = 0;
  NamespaceId name_space = 0;
  size_t for_client = 0;
};

/// Gives a command up from the end of a slice.
struct Refused {
  Status reason;
};

}  // namespace miniredis
