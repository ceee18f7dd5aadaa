#pragma once

#include <cstdint>

#include "store/handle.hpp"

namespace miniredis {

/// What the keyspace tells the LRU actor about one entry.
struct AccessEvent {
  enum class Kind : uint8_t {
    touched,  ///< Read or written.
    created,  ///< `detail` is a hash of the key.
    moved,    ///< `detail` is the handle it had. The group may have changed. Not an access.
    resized,  ///< `size_log2` changed. Not an access.
    freed,    ///< Deleted or expired.
    evicted,  ///< `detail` is a hash of the key.
    aged,     ///< RESTORE IDLETIME: `detail` is the seconds since its last use.
    counted,  ///< RESTORE FREQ: `detail` is its LFU counter.
    offered,  ///< It has contents that may compress. Not an access.
    settled,  ///< It was named as cold, and that has been dealt with.
  };

  Handle handle{};
  uint32_t detail = 0;
  Kind kind = Kind::touched;
  Group group;            ///< Set when created, moved or offered.
  uint8_t size_log2 = 0;  ///< Bit width of the entry's bytes. Set when created, moved or resized.
};

/// What the keyspace tells the TTL actor: the entry's deadline, or `no_deadline` once it has none.
/// An entry that moves is cleared at its old handle and set at its new one.
struct DeadlineEvent {
  Handle handle{};
  NamespaceId name_space = 0;
  Millis deadline = no_deadline;
};

}  // namespace miniredis
