#include "commands/expiry_time.hpp"

#include "keyspace/core/table.hpp"

namespace miniredis {

Result<Millis> parse_deadline(Call& call, std::string_view text, TimeForm form, PastTimes past) {
  const auto amount = to_integer(text);
  if (!amount) return amount.error();
  int64_t unix_millis = 0;
  if ((past == PastTimes::refused && *amount <= 0) ||
      __builtin_mul_overflow(*amount, form.millis_per_unit, &unix_millis) ||
      __builtin_add_overflow(unix_millis, form.is_absolute ? 0 : call.unix_now(), &unix_millis)) {
    return call.fail("ERR invalid expire time in '" + call.command().full_name + "' command");
  }
  return call.from_unix(unix_millis);
}

}  // namespace miniredis
