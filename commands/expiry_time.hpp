#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

/// How a command spells a deadline.
struct TimeForm {
  int64_t millis_per_unit = 1;
  bool is_absolute = false;
};

constexpr TimeForm in_seconds{1000, false};
constexpr TimeForm in_millis{1, false};
constexpr TimeForm at_unix_seconds{1000, true};
constexpr TimeForm at_unix_millis{1, true};

enum class PastTimes : bool { refused, allowed };

/// The deadline that `text` means. SET and its kin refuse zero and negative times; EXPIRE does not.
Result<Millis> parse_deadline(Call& call, std::string_view text, TimeForm form, PastTimes past);

}  // namespace miniredis
