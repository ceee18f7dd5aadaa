#include "commands/streams/read_request.hpp"

#include <fmt/core.h>

#include "commands/timeouts.hpp"

namespace miniredis {
namespace {

Result<Millis> parse_block(Call& call, std::string_view text) {
  if (call.origin() == Origin::script) {
    return call.fail(
        fmt::format("ERR {} command is not allowed with BLOCK option from scripts", call.arg(0)));
  }
  // A timeout too long to add to the time is no error here, but never comes.
  if (parse_integer(text).value_or(0) > INT64_MAX - call.unix_now()) return no_deadline;
  const auto millis = parse_timeout_millis(call, text);
  if (!millis) return millis.error();
  return *millis == 0 ? no_deadline : call.now() + *millis;
}

Status only_for_groups(Call& call, std::string_view option) {
  return call.fail(fmt::format(
      "ERR The {} option is only supported by XREADGROUP. You called XREAD instead.", option));
}

}  // namespace

Result<StreamReadRequest> parse_stream_read(Call& call, bool is_for_group) {
  StreamReadRequest request;
  Arguments args = call.args_from(1);
  while (!args.take("STREAMS", 1)) {
    if (args.take("BLOCK", 1)) {
      const auto deadline = parse_block(call, args.next());
      if (!deadline) return deadline.error();
      request.deadline = *deadline;
    } else if (args.take("COUNT", 1)) {
      const auto count = to_integer(args.next());
      if (!count) return count.error();
      request.count = *count > 0 ? std::optional<size_t>(*count) : std::nullopt;
    } else if (args.take("GROUP", 2)) {
      if (!is_for_group) return only_for_groups(call, "GROUP");
      request.group = args.next();
      request.consumer = args.next();
    } else if (args.take("NOACK")) {
      if (!is_for_group) return only_for_groups(call, "NOACK");
      request.needs_acknowledgement = false;
    } else {
      return errors::syntax;
    }
  }
  if (args.left() % 2 != 0) {
    return Status::error(
        "ERR Unbalanced XREAD list of streams: for each stream key an ID or '$' must be "
        "specified.");
  }
  if (is_for_group && !request.group)
    return Status::error("ERR Missing GROUP option for XREADGROUP");
  request.keys = args.rest().first(args.left() / 2);
  request.ids = args.rest().last(args.left() / 2);
  return request;
}

size_t find_block_option(Words words) {
  size_t position = 0;
  for (Arguments args(words.subspan(1)); args.more() && !args.take("STREAMS"); args.next()) {
    if (args.take("GROUP", 2)) {
      args.next();
    } else if (args.take("BLOCK", 1)) {
      position = words.size() - args.left();
    }
  }
  return position;
}

void find_stream_keys(Words words, std::vector<size_t>& positions) {
  Arguments args(words.subspan(1));
  while (!args.take("STREAMS", 1)) {
    if (!args.more()) return;
    if (args.take("GROUP", 2)) args.next();
    args.next();
  }
  if (args.left() % 2 != 0) return;
  for (size_t i = 0; i < args.left() / 2; ++i) positions.push_back(words.size() - args.left() + i);
}

}  // namespace miniredis
