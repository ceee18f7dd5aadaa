#include "commands/random_picks.hpp"

#include "config/settings.hpp"
#include "keyspace/core/session.hpp"

namespace miniredis {
namespace {

constexpr Status too_many_picks =
    Status::error("ERR value is out of range, the reply would exceed proto-max-bulk-len");

}  // namespace

Result<RandomPicks> parse_random_picks(Call& call, std::string_view keyword) {
  const auto count = call.integer_between(call.arg(2), -INT64_MAX, INT64_MAX);
  if (!count) return count.error();
  Arguments options = call.args_from(3);
  const RandomPicks picks{.count = static_cast<size_t>(*count < 0 ? -*count : *count),
                          .may_repeat = *count < 0,
                          .with_values = options.take(keyword)};
  if (options.more()) return errors::syntax;
  if (picks.with_values && picks.count > INT64_MAX / 2) {
    return Status::error("ERR value is out of range");
  }
  return picks;
}

Status check_size_of_picks(const Call& call, size_t count, double bytes_each) {
  const double bytes = static_cast<double>(count) * bytes_each;
  if (bytes > static_cast<double>(call.settings().proto_max_bulk_len)) return too_many_picks;
  // Only a client's own command is sent as it is written.
  if (call.origin() == Origin::client ||
      bytes <= static_cast<double>(call.session().output.limit()))
    return {};
  return call.origin() == Origin::script ? errors::reply_too_large_for_lua
                                         : errors::no_client_memory;
}

double generous_size_of_pick(const Value& collection, size_t size) {
  constexpr double headers_and_digits = 96;
  return static_cast<double>(collection.bytes()) / static_cast<double>(size) + headers_and_digits;
}

}  // namespace miniredis
