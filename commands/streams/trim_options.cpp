#include "commands/streams/trim_options.hpp"

#include <algorithm>

#include "commands/streams/common.hpp"
#include "config/settings.hpp"

namespace miniredis {
namespace {

/// A hundred nodes' worth, within reason.
uint64_t default_limit(const Settings& settings) {
  const uint64_t per_node = settings.stream_node_max_entries;
  return 100 * (per_node == 0 ? 100 : std::min<uint64_t>(per_node, 10'000));
}

}  // namespace

Result<bool> TrimOptions::take(Arguments& args) {
  if (args.take("LIMIT", 1)) {
    const auto limit = to_integer(args.next());
    if (!limit) return limit.error();
    if (*limit < 0) return Status::error("ERR The LIMIT argument must be >= 0.");
    limit_ = *limit;
    return true;
  }
  const bool by_length = args.take("MAXLEN", 1);
  if (!by_length && !args.take("MINID", 1)) return false;
  if (const Status taken = take_threshold(args, by_length); !taken) return taken;
  return true;
}

Status TrimOptions::take_threshold(Arguments& args, bool by_length) {
  if (trim_) {
    return Status::error(
        "ERR syntax error, MAXLEN and MINID options at the same time are not compatible");
  }
  trim_ = StreamTrim{.whole_nodes_only = args.take("~", 1)};
  if (!trim_->whole_nodes_only) args.take("=", 1);
  if (!by_length) {
    const auto id = parse_stream_id(args.next());
    trim_->min_id = *id;
    return id.error();
  }
  const auto length = to_integer(args.next());
  if (!length) return length.error();
  if (*length < 0) return Status::error("ERR The MAXLEN argument must be >= 0.");
  trim_->max_length = *length;
  return {};
}

Result<std::optional<StreamTrim>> TrimOptions::finish(const Settings& settings, bool is_required) {
  if (!trim_ && limit_.value_or(0) != 0) {
    return Status::error(
        "ERR syntax error, LIMIT cannot be used without specifying a trimming strategy");
  }
  if (!trim_ && is_required) {
    return Status::error("ERR syntax error, XTRIM must be called with a trimming strategy");
  }
  const bool is_approximate = trim_ && trim_->whole_nodes_only;
  if (limit_ && !is_approximate) {
    return Status::error("ERR syntax error, LIMIT cannot be used without the special ~ option");
  }
  if (is_approximate && limit_ != 0U)
    trim_->most_entries = limit_.value_or(default_limit(settings));
  return trim_;
}

}  // namespace miniredis
