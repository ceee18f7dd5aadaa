#include "commands/random_picks.hpp"

#include "config/settings.hpp"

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

Status begin_random_picks(Call& call, const RandomPicks& picks, size_t count) {
  constexpr size_t shortest_pick = std::string_view("$0\r\n\r\n").size();
  if (picks.may_repeat && count > call.settings().proto_max_bulk_len / shortest_pick) {
    return too_many_picks;
  }
  Reply reply = call.reply();
  reply.array(picks.with_values && !reply.is_resp3() ? count * 2 : count);
  return {};
}

Status check_random_picks(Call& call, Reply::Mark start) {
  const size_t written = static_cast<size_t>(call.reply().mark()) - static_cast<size_t>(start);
  return written > call.settings().proto_max_bulk_len ? too_many_picks : Status();
}

}  // namespace miniredis
