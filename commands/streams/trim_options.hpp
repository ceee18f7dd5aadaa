#pragma once

#include <optional>

#include "keyspace/core/arguments.hpp"
#include "store/types/event_stream.hpp"

namespace miniredis {

struct Settings;

/// MAXLEN, MINID and LIMIT, as XADD and XTRIM take them.
class TrimOptions {
 public:
  /// False if the next word is none of them.
  Result<bool> take(Arguments& args);
  /// Empty if no trimming was asked for.
  Result<std::optional<StreamTrim>> finish(const Settings& settings, bool is_required);

 private:
  Status take_threshold(Arguments& args, bool by_length);

  std::optional<StreamTrim> trim_;
  std::optional<uint64_t> limit_;
};

}  // namespace miniredis
