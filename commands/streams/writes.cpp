#include <algorithm>

#include "commands/growth.hpp"
#include "commands/streams/common.hpp"
#include "commands/streams/stream_commands.hpp"
#include "commands/streams/trim_options.hpp"
#include "config/settings.hpp"
#include "keyspace/core/table.hpp"
#include "store/allocator.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// XADD's ID: "*", "millis-*" or a whole one.
struct WantedId {
  std::optional<uint64_t> millis;
  std::optional<uint64_t> sequence;

  static Result<WantedId> parse(std::string_view text) {
    if (text == "*") return WantedId{};
    const size_t dash = text.find('-');
    const bool has_sequence = dash == text.npos || text.substr(dash) != "-*";
    const auto id = parse_stream_id(has_sequence ? text : text.substr(0, dash));
    if (!id) return id.error();
    return WantedId{id->millis, has_sequence ? std::optional(id->sequence) : std::nullopt};
  }

  Result<StreamId> after(StreamId last, uint64_t unix_now) const {
    const auto next = last.next();
    if (!next) {
      return Status::error(
          "ERR The stream has exhausted the last possible ID, unable to add more items");
    }
    if (!millis) return std::max(*next, StreamId{unix_now, 0});
    const StreamId id{*millis, sequence.value_or(*millis == last.millis ? next->sequence : 0)};
    if (id > last) return id;
    return Status::error(
        "ERR The ID specified in XADD is equal or smaller than the target stream top item");
  }
};

struct AddRequest {
  WantedId id;
  Words fields;
  std::optional<StreamTrim> trim;
  bool creates_key = true;
};

Result<AddRequest> parse_add(Call& call) {
  AddRequest request;
  TrimOptions trimming;
  Arguments args = call.args_from(2);
  while (args.more()) {
    const auto took_option = trimming.take(args);
    if (!took_option) return took_option.error();
    if (*took_option) continue;
    if (args.take("NOMKSTREAM")) {
      request.creates_key = false;
      continue;
    }
    const auto id = WantedId::parse(args.next());
    if (!id) return id.error();
    request.id = *id;
    break;
  }
  const auto trim = trimming.finish(call.settings(), false);
  if (!trim) return trim.error();
  request.trim = *trim;
  request.fields = args.rest();
  if (!args.more() || args.left() % 2 != 0) return call.wrong_arity();
  if (request.id.millis == 0U && request.id.sequence == 0U) {
    return Status::error("ERR The ID specified in XADD must be greater than 0-0");
  }
  size_t bytes = 0;
  for (const std::string_view word : request.fields) bytes += word.size() + 1;
  if (bytes > StreamNode::most_bytes)
    return Status::error("ERR Elements are too large to be stored");
  return request;
}

Status xadd(Call& call) {
  const auto request = parse_add(call);
  if (!request) return request.error();
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  if (!slot.exists() && !request->creates_key) {
    call.reply().null();
    return {};
  }
  const StreamId last = slot.exists() ? slot.as<EventStream>()->history().last_id : StreamId{};
  const auto id = request->id.after(last, call.unix_now());
  if (!id) return id.error();
  if (const Status room = reserve_for_arguments(call, slot); !room) return room;
  const Settings& settings = call.settings();
  auto stream = slot.edit<EventStream>();
  stream->append(*id, request->fields,
                 {settings.stream_node_max_bytes, settings.stream_node_max_entries});
  stream.changed("xadd");
  stream.changed_if(request->trim && stream->trim(*request->trim) > 0, "xtrim");
  reply_stream_id(call.reply(), *id);
  return {};
}

/// Trimming frees memory only a node at a time, so a stream at its cap may grow by one first. That
/// is for the margin, if the entries that are due to go are about as large as the new one.
std::optional<NetGrowth> growth_of_xadd(const Call& given) {
  constexpr size_t around_entry = 64;
  Call call = given;
  const auto request = parse_add(call);
  const Slot slot = call.look(call.arg(1));
  if (!request || !request->trim || !slot.exists() || !slot.fits<EventStream>())
    return std::nullopt;
  const StreamTrim& trim = *request->trim;
  const EventStream& stream = *slot.as<EventStream>();
  size_t size = 0;
  for (const std::string_view word : request->fields) size += word.size() + 1;
  const size_t added = allocated_size(size + around_entry);

  size_t left = stream.size() + 1;
  size_t freed = 0;
  for (size_t rank = 0; rank < stream.node_count() && freed <= added; ++rank) {
    const StreamNode& node = stream.node(rank);
    if (stream.size() + 1 - left + node.live_entries() > trim.most_entries) {
      if (rank == 0) return std::nullopt;
      break;
    }
    if (left - node.live_entries() < trim.max_length && node.top_id() >= trim.min_id) break;
    // The new entry may join the last node, and keep it.
    if (rank + 1 == stream.node_count() && node.bytes() < call.settings().stream_node_max_bytes)
      break;
    left -= node.live_entries();
    freed += node.bytes();
  }

  size_t due = 0;
  left = stream.size() + 1;
  stream.walk({}, [&](const StreamEntry& entry) {
    if (left-- <= trim.max_length && entry.id() >= trim.min_id) return false;
    due += around_entry;
    entry.for_each_field([&](std::string_view name, std::string_view value) {
      due += name.size() + value.size() + 2;
    });
    return due < size;
  });
  if (due == 0 || due + due / 2 < size) return std::nullopt;
  return NetGrowth(slot.name_space(), added, freed);
}

Status xtrim(Call& call) {
  TrimOptions trimming;
  for (Arguments args = call.args_from(2); args.more();) {
    const auto took_option = trimming.take(args);
    if (!took_option) return took_option.error();
    if (!*took_option) return errors::syntax;
  }
  const auto trim = trimming.finish(call.settings(), true);
  if (!trim) return trim.error();
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  size_t removed = 0;
  if (slot.exists()) {
    Pace::expect(slot.as<EventStream>()->work_to_trim(**trim));
    auto stream = slot.edit<EventStream>();
    removed = stream->trim(**trim);
    stream.changed_if(removed > 0, "xtrim");
  }
  call.reply().count(removed);
  return {};
}

Status xdel(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  size_t removed = 0;
  if (slot.exists()) {
    const auto ids = parse_stream_ids(call.words().subspan(2));
    if (!ids) return ids.error();
    auto stream = slot.edit<EventStream>();
    for (const StreamId id : *ids) {
      if (stream->erase(id)) ++removed;
    }
    stream.changed_if(removed > 0, "xdel");
  }
  call.reply().count(removed);
  return {};
}

struct HistoryChange {
  StreamId last_id;
  std::optional<uint64_t> entries_added;
  StreamId max_deleted_id;  ///< 0-0 leaves it as it is.
};

Result<HistoryChange> parse_history_change(Arguments args) {
  const auto last_id = parse_stream_id(args.next());
  if (!last_id) return last_id.error();
  HistoryChange change{*last_id};
  while (args.more()) {
    if (args.take("ENTRIESADDED", 1)) {
      const auto added = to_integer(args.next());
      if (!added) return added.error();
      if (*added < 0) return Status::error("ERR entries_added must be positive");
      change.entries_added = *added;
    } else if (args.take("MAXDELETEDID", 1)) {
      const auto id = parse_stream_id(args.next());
      if (!id) return id.error();
      if (*id > *last_id) {
        return Status::error(
            "ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id");
      }
      change.max_deleted_id = *id;
    } else {
      return errors::syntax;
    }
  }
  return change;
}

Status xsetid(Call& call) {
  const auto change = parse_history_change(call.args_from(2));
  if (!change) return change.error();
  Slot slot = call.write(call.arg(1));
  if (!slot.exists()) return errors::no_such_key;
  if (!slot.fits<EventStream>()) return errors::wrong_type;
  const EventStream& old = *slot.as<EventStream>();
  if (old.first_in(StreamIdRange::after(change->last_id))) {
    return Status::error(
        "ERR The ID specified in XSETID is smaller than the target stream top item");
  }
  if (change->entries_added.value_or(old.size()) < old.size()) {
    return Status::error(
        "ERR The entries_added specified in XSETID is smaller than the target stream length");
  }
  EventStream::History history = old.history();
  history.last_id = change->last_id;
  history.entries_added = change->entries_added.value_or(history.entries_added);
  if (!change->max_deleted_id.is_zero()) history.max_deleted_id = change->max_deleted_id;
  auto stream = slot.edit<EventStream>();
  stream->set_history(history);
  stream.changed_bookkeeping("xsetid");
  call.reply().ok();
  return {};
}

constexpr Command writes_rows[] = {
    {.name = "xadd",
     .arity = at_least(5),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself | fast,
     .room = replacing(growth_of_xadd),
     .run = xadd,
     .usage = "key [NOMKSTREAM] [MAXLEN|MINID [=|~] threshold [LIMIT count]] *|id field value "
              "[field value ...]",
     .summary = "Appends an entry to a stream, and may trim the oldest.",
     .tips = tip::random},
    {.name = "xtrim",
     .arity = at_least(4),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes,
     .run = xtrim,
     .usage = "key MAXLEN|MINID [=|~] threshold [LIMIT count]",
     .summary = "Removes a stream's oldest entries.",
     .tips = tip::random},
    {.name = "xdel",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes | fast,
     .run = xdel,
     .usage = "key id [id ...]",
     .summary = "Removes entries from a stream by ID."},
    {.name = "xsetid",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | fast,
     .run = xsetid,
     .usage = "key last-id [ENTRIESADDED entries-added] [MAXDELETEDID max-deleted-id]",
     .summary = "Sets a stream's last ID and its counters."},
};

}  // namespace

void add_stream_write_commands(CommandTable& table) { table.add("stream", writes_rows); }

}  // namespace miniredis
