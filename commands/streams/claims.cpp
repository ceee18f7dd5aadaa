#include <fmt/core.h>

#include <algorithm>

#include "base/memory_reserve.hpp"
#include "commands/streams/common.hpp"
#include "commands/streams/stream_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// At most, in nodes that are half full. An entry that changes hands leaves a hole behind.
constexpr size_t bytes_per_claim = 40;
constexpr size_t bytes_per_forced_claim = 160;

struct ClaimOptions {
  int64_t min_idle = 0;
  int64_t delivered_at = 0;
  int64_t deliveries = -1;  ///< If negative, the claim counts as a delivery unless `ids_only`.
  bool ids_only = false;
  bool creates_pending = false;
  StreamId last_delivered;
};

/// Hands entries to the consumer named by word 3, and replies with the array of those it got.
class Claimer {
 public:
  enum class Outcome : uint8_t { claimed, skipped, deleted };

  Claimer(Call& call, Slot& slot, const ClaimOptions& options)
      : call_(call),
        options_(options),
        stream_(slot.edit<EventStream>()),
        group_(stream_->group(call.arg(2))),
        start_(call.reply().mark()) {}

  void deliver_up_to(StreamId id) {
    has_changed_ |= id > group_.last_delivered;
    group_.last_delivered = std::max(group_.last_delivered, id);
  }

  /// An entry that is no longer in the stream stops being pending.
  Outcome claim(StreamId id) {
    const auto entry = stream_->find(id);
    if (!entry) {
      has_changed_ |= group_.acknowledge(id);
      return Outcome::deleted;
    }
    const auto old = group_.find_pending(id);
    if (old ? idle_since(call_, old->delivered_at) < options_.min_idle
            : !options_.creates_pending) {
      return Outcome::skipped;
    }
    PendingEntry pending = old.value_or(PendingEntry{.id = id, .deliveries = 1});
    pending.owner = &visit_consumer(call_, stream_, group_, call_.arg(3));
    pending.delivered_at = options_.delivered_at;
    if (options_.deliveries >= 0) {
      pending.deliveries = options_.deliveries;
    } else if (!options_.ids_only) {
      pending.deliveries = pending.one_more_delivery();
    }
    group_.set_pending(pending);
    options_.ids_only ? reply_stream_id(call_.reply(), id)
                      : reply_stream_entry(call_.reply(), *entry);
    ++claimed_;
    return Outcome::claimed;
  }

  void finish() {
    call_.reply().array_at(start_, claimed_);
    if (claimed_ == 0 && !has_changed_) stream_.changed_nothing();
  }

 private:
  Call& call_;
  const ClaimOptions& options_;
  Edit<EventStream> stream_;
  ConsumerGroup& group_;
  Reply::Mark start_;
  size_t claimed_ = 0;
  bool has_changed_ = false;  ///< Other than by a claim.
};

void make_room_to_claim(Call& call, const Slot& slot, const std::vector<StreamId>& ids,
                        const ClaimOptions& options) {
  if (!has_memory_reserve() || options.ids_only) return;
  DeliveryCost cost;
  for (const StreamId id : ids) {
    if (const auto entry = slot.as<EventStream>()->find(id)) cost.add(*entry);
  }
  cost.make_room(call.reply());
}

Status take_claim_option(Call& call, Arguments& args, ClaimOptions& options) {
  const int64_t now = call.unix_now();
  if (args.take("FORCE")) {
    options.creates_pending = true;
  } else if (args.take("JUSTID")) {
    options.ids_only = true;
  } else if (args.take("IDLE", 1)) {
    const auto idle = parse_integer(args.next());
    if (!idle) return Status::error("ERR Invalid IDLE option argument for XCLAIM");
    options.delivered_at = *idle >= 0 && *idle <= now ? now - *idle : now;
  } else if (args.take("TIME", 1)) {
    const auto time = parse_integer(args.next());
    if (!time) return Status::error("ERR Invalid TIME option argument for XCLAIM");
    options.delivered_at = *time >= 0 && *time <= now ? *time : now;
  } else if (args.take("RETRYCOUNT", 1)) {
    const auto count = parse_integer(args.next());
    if (!count) return Status::error("ERR Invalid RETRYCOUNT option argument for XCLAIM");
    options.deliveries = *count;
  } else if (args.take("LASTID", 1)) {
    const auto id = parse_stream_id(args.next());
    if (!id) return id.error();
    options.last_delivered = *id;
  } else {
    return call.fail(fmt::format("ERR Unrecognized XCLAIM option '{}'", args.peek()));
  }
  return {};
}

Status xclaim(Call& call) {
  Slot slot = call.read(call.arg(1));
  if (const Status usable = check_named_group(call, slot); !usable) return usable;
  const auto min_idle = parse_integer(call.arg(4));
  if (!min_idle) return Status::error("ERR Invalid min-idle-time argument for XCLAIM");
  std::vector<StreamId> ids;
  Arguments args = call.args_from(5);
  for (; args.more() && parse_stream_id(args.peek()); args.next()) {
    ids.push_back(*parse_stream_id(args.peek()));
  }
  ClaimOptions options{.min_idle = *min_idle, .delivered_at = call.unix_now()};
  while (args.more()) {
    if (const Status taken = take_claim_option(call, args, options); !taken) return taken;
  }
  make_room_to_claim(call, slot, ids, options);
  Claimer claimer(call, slot, options);
  claimer.deliver_up_to(options.last_delivered);
  for (const StreamId id : ids) claimer.claim(id);
  claimer.finish();
  return {};
}

struct AutoClaim {
  ClaimOptions options;
  StreamId start;
  int64_t count = 100;
};

Result<AutoClaim> parse_auto_claim(Call& call) {
  const auto min_idle = parse_integer(call.arg(4));
  if (!min_idle) return Status::error("ERR Invalid min-idle-time argument for XAUTOCLAIM");
  const auto range = parse_stream_range(call.arg(5), "+");
  if (!range) return range.error();
  AutoClaim request{{.min_idle = *min_idle, .delivered_at = call.unix_now()}, range->first};
  for (Arguments args = call.args_from(6); args.more();) {
    if (args.take("COUNT", 1)) {
      constexpr int64_t largest_count = INT64_MAX / 16;
      request.count = parse_integer(args.next()).value_or(0);
      if (request.count < 1 || request.count > largest_count) {
        return Status::error("ERR COUNT must be > 0");
      }
    } else if (args.take("JUSTID")) {
      request.options.ids_only = true;
    } else {
      return errors::syntax;
    }
  }
  return request;
}

Status xautoclaim(Call& call) {
  constexpr int64_t looks_per_claim = 10;
  const auto request = parse_auto_claim(call);
  if (!request) return request.error();
  Slot slot = call.read(call.arg(1));
  if (const Status usable = check_named_group(call, slot); !usable) return usable;

  // The cursor comes first in the reply, so the entries are chosen before any is claimed.
  const EventStream& stream = *slot.as<EventStream>();
  std::vector<StreamId> chosen;
  StreamId cursor;
  int64_t looks = request->count * looks_per_claim;
  const size_t most = std::min(static_cast<size_t>(request->count),
                               call.room_in_margin(slot) / bytes_per_claim + 1);
  stream.find_group(call.arg(2))
      ->walk_pending({request->start}, nullptr, [&](const PendingEntry& at) {
        if (looks-- == 0 || chosen.size() == most) {
          cursor = at.id;
          return false;
        }
        const bool is_idle = idle_since(call, at.delivered_at) >= request->options.min_idle;
        if (is_idle || !stream.find(at.id)) chosen.push_back(at.id);
        return true;
      });

  Reply reply = call.reply();
  reply.array(3);
  reply_stream_id(reply, cursor);
  make_room_to_claim(call, slot, chosen, request->options);
  Claimer claimer(call, slot, request->options);
  std::vector<StreamId> deleted;
  for (const StreamId id : chosen) {
    if (claimer.claim(id) == Claimer::Outcome::deleted) deleted.push_back(id);
  }
  claimer.finish();
  reply.array(deleted.size());
  for (const StreamId id : deleted) reply_stream_id(reply, id);
  return {};
}

const ConsumerGroup* claimed_group(const Call& call, const Slot& slot) {
  return slot.fits<EventStream>() ? find_consumer_group(slot, call.arg(2)) : nullptr;
}

/// Whether the consumer that word 3 names has all that is pending already.
bool has_nothing_to_gain(const Call& call, const ConsumerGroup& group) {
  const StreamConsumer* consumer = group.find_consumer(call.arg(3));
  return group.pending_count() == (consumer != nullptr ? consumer->pending_count() : 0);
}

std::optional<NetGrowth> growth_of_xclaim(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  const ConsumerGroup* group = claimed_group(call, slot);
  const Words ids = call.words().subspan(5);
  const bool is_forced = std::ranges::any_of(
      ids, [](std::string_view word) { return equals_ignoring_case(word, "FORCE"); });
  if (group == nullptr || (!is_forced && has_nothing_to_gain(call, *group))) return NetGrowth();
  return NetGrowth(slot.name_space(),
                   bytes_for_first_delivery(*group, call.arg(3)) +
                       ids.size() * (is_forced ? bytes_per_forced_claim : bytes_per_claim));
}

/// Only the first claim must fit. The others stop at the margin.
std::optional<NetGrowth> growth_of_xautoclaim(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  const ConsumerGroup* group = claimed_group(call, slot);
  if (group == nullptr || has_nothing_to_gain(call, *group)) return NetGrowth();
  return NetGrowth(slot.name_space(), bytes_for_first_delivery(*group, call.arg(3)));
}

constexpr Command claims_rows[] = {
    {.name = "xclaim",
     .arity = at_least(6),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | fast,
     .room = moving(growth_of_xclaim),
     .run = xclaim,
     .usage = "key group consumer min-idle-time id [id ...] [IDLE ms] [TIME unix-milliseconds] "
              "[RETRYCOUNT count] [FORCE] [JUSTID] [LASTID id]",
     .summary = "Hands given pending entries to a consumer.",
     .tips = tip::random},
    {.name = "xautoclaim",
     .arity = at_least(6),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes | fast,
     .room = moving(growth_of_xautoclaim),
     .run = xautoclaim,
     .usage = "key group consumer min-idle-time start [COUNT count] [JUSTID]",
     .summary = "Hands a consumer the entries that have been pending for too long.",
     .tips = tip::random},
};

}  // namespace

void add_stream_claim_commands(CommandTable& table) { table.add("stream", claims_rows); }

}  // namespace miniredis
