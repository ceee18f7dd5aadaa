#include "commands/growth.hpp"
#include "commands/lists/list_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// A negative index counts from the end.
std::optional<size_t> resolve_index(int64_t index, size_t size) {
  if (index < 0) index += static_cast<int64_t>(size);
  if (index < 0 || index >= static_cast<int64_t>(size)) return std::nullopt;
  return static_cast<size_t>(index);
}

struct Stretch {
  size_t first = 0;
  size_t count = 0;
};

/// The part of a list that lies between two indexes, both included.
Stretch resolve_range(int64_t start, int64_t stop, size_t list_size) {
  const auto size = static_cast<int64_t>(list_size);
  start = start < 0 ? std::max<int64_t>(start + size, 0) : start;
  stop = stop < 0 ? stop + size : std::min(stop, size - 1);
  if (start > stop) return {};
  return {static_cast<size_t>(start), static_cast<size_t>(stop - start + 1)};
}

/// For counts and ranks whose sign says where to start.
ListEnd end_for(int64_t number) { return number < 0 ? ListEnd::right : ListEnd::left; }
size_t magnitude(int64_t number) {
  return number < 0 ? 0 - static_cast<size_t>(number) : static_cast<size_t>(number);
}
size_t all_if_zero(int64_t count) { return count == 0 ? SIZE_MAX : magnitude(count); }

Status llen(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  call.reply().count(slot.exists() ? slot.as<List>()->size() : 0);
  return {};
}

Status lindex(Call& call) {
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  const auto list = slot.as<List>();
  if (list == nullptr) {
    call.reply().null();
    return {};
  }
  const auto given = call.integer(2);
  if (!given) return given.error();
  const auto index = resolve_index(*given, list->size());
  index ? call.reply().element(list->at(*index).text()) : call.reply().null();
  return {};
}

Status lrange(Call& call) {
  const auto start = call.integer(2);
  const auto stop = call.integer(3);
  if (!start || !stop) return errors::not_an_integer;
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  const auto list = slot.as<List>();
  Stretch wanted = resolve_range(*start, *stop, list == nullptr ? 0 : list->size());
  Reply reply = call.reply();
  Pace::expect(wanted.count);
  reply.array(wanted.count);
  if (list == nullptr || wanted.count == 0) return {};
  list->walk(ListEnd::left, wanted.first, [&](const PackedItem& element) {
    reply.element(element.text());
    return --wanted.count > 0;
  });
  return {};
}

struct SearchOptions {
  int64_t rank = 1;
  std::optional<int64_t> count;
  int64_t max_length = 0;
};

Result<SearchOptions> parse_search_options(Call& call) {
  SearchOptions options;
  for (Arguments args = call.args_from(3); args.more();) {
    if (args.take("RANK", 1)) {
      const auto rank = to_integer(args.next());
      if (!rank) return rank.error();
      if (*rank == 0) {
        return Status::error(
            "ERR RANK can't be zero: use 1 to start from the first match, 2 from the second ... "
            "or use negative to start from the end of the list");
      }
      options.rank = *rank;
    } else if (args.take("COUNT", 1)) {
      const auto count =
          to_integer_from(0, args.next(), Status::error("ERR COUNT can't be negative"));
      if (!count) return count.error();
      options.count = *count;
    } else if (args.take("MAXLEN", 1)) {
      const auto length =
          to_integer_from(0, args.next(), Status::error("ERR MAXLEN can't be negative"));
      if (!length) return length.error();
      options.max_length = *length;
    } else {
      return errors::syntax;
    }
  }
  return options;
}

/// The indexes of the matches that the options ask for.
std::vector<size_t> search(const List& list, const PackedItem& wanted,
                           const SearchOptions& options) {
  const ListEnd from = end_for(options.rank);
  const size_t most_found = all_if_zero(options.count.value_or(1));
  const size_t most_steps = all_if_zero(options.max_length);
  std::vector<size_t> found;
  size_t matches = 0;
  size_t steps = 0;
  list.walk(from, 0, [&](const PackedItem& element) {
    if (element == wanted && ++matches >= magnitude(options.rank)) {
      found.push_back(from == ListEnd::left ? steps : list.size() - 1 - steps);
    }
    Pace::step();
    return ++steps < most_steps && found.size() < most_found;
  });
  return found;
}

Status lpos(Call& call) {
  const auto options = parse_search_options(call);
  if (!options) return options.error();
  const Slot slot = call.read(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  const auto list = slot.as<List>();
  const auto found = list != nullptr ? search(*list, call.arg(2), *options) : std::vector<size_t>();
  Reply reply = call.reply();
  if (options->count) {
    reply.array(found.size());
  } else if (found.empty()) {
    reply.null();
  }
  for (const size_t index : found) {
    reply.count(index);
    Pace::step();
  }
  return {};
}

Status lset(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.exists()) return errors::no_such_key;
  if (!slot.fits<List>()) return errors::wrong_type;
  const auto given = call.integer(2);
  if (!given) return given.error();
  const auto index = resolve_index(*given, slot.as<List>()->size());
  if (!index) return errors::index_out_of_range;
  if (const Status room = reserve_for_arguments(call, slot); !room) return room;
  auto list = edit_list(call, slot);
  list->replace(*index, call.arg(3));
  list.changed("lset");
  call.reply().ok();
  return {};
}

std::optional<NetGrowth> growth_of_lset(const Call& call) {
  const Slot slot = call.look(call.arg(1));
  const auto given = parse_integer(call.arg(2));
  if (!slot.exists() || !slot.fits<List>() || !given) return std::nullopt;
  const auto index = resolve_index(*given, slot.as<List>()->size());
  if (!index) return std::nullopt;
  const PackedItem old = slot.as<List>()->at(*index);
  if (call.arg(3).size() > old.text().size()) return std::nullopt;
  return NetGrowth(slot.name_space(), PackedItem(call.arg(3)).packed_length(), old.packed_length());
}

Status linsert(Call& call) {
  const bool is_after = equals_ignoring_case(call.arg(2), "AFTER");
  if (!is_after && !equals_ignoring_case(call.arg(2), "BEFORE")) return errors::syntax;
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  const auto before = slot.as<List>();
  const auto pivot = before != nullptr ? search(*before, call.arg(3), {}) : std::vector<size_t>();
  if (pivot.empty()) {
    call.reply().integer(slot.exists() ? -1 : 0);
    return {};
  }
  if (const Status room = reserve_for_arguments(call, slot); !room) return room;
  auto list = edit_list(call, slot);
  list->insert(pivot.front() + (is_after ? 1 : 0), call.arg(4));
  list.changed("linsert");
  call.reply().count(list->size());
  return {};
}

Status lrem(Call& call) {
  const auto count = call.integer(2);
  if (!count) return count.error();
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  size_t removed = 0;
  if (slot.exists()) {
    Pace::expect(slot.as<List>()->size());
    auto list = edit_list(call, slot);
    removed = list->remove(call.arg(3), end_for(*count), all_if_zero(*count));
    list.changed_if(removed > 0, "lrem");
  }
  call.reply().count(removed);
  return {};
}

Status ltrim(Call& call) {
  const auto start = call.integer(2);
  const auto stop = call.integer(3);
  if (!start || !stop) return errors::not_an_integer;
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  call.reply().ok();
  if (!slot.exists()) return {};
  const size_t size = slot.as<List>()->size();
  const Stretch kept = resolve_range(*start, *stop, size);
  Pace::expect(slot.bytes() / size * (size - kept.count) / List::bytes_dropped_per_work);
  auto list = edit_list(call, slot);
  list->drop(ListEnd::left, kept.first);
  list->drop(ListEnd::right, list->size() - kept.count);
  list.changed("ltrim");
  return {};
}

constexpr Command elements_rows[] = {
    {.name = "llen",
     .arity = exactly(2),
     .keys = key_at(1),
     .key_use = {use::inspect},
     .flags = reads | fast,
     .run = llen,
     .usage = "key",
     .summary = "Returns a list's length."},
    {.name = "lindex",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = reads,
     .run = lindex,
     .usage = "key index",
     .summary = "Returns the element at an index."},
    {.name = "lrange",
     .arity = exactly(4),
     .keys = key_at(1),
     .flags = reads,
     .run = lrange,
     .usage = "key start stop",
     .summary = "Returns the elements between two indexes."},
    {.name = "lpos",
     .arity = at_least(3),
     .keys = key_at(1),
     .flags = reads,
     .run = lpos,
     .usage = "key element [RANK rank] [COUNT matches] [MAXLEN length]",
     .summary = "Returns where an element occurs in a list."},
    {.name = "lset",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::update},
     .flags = writes | grows | sizes_itself,
     .room = replacing(growth_of_lset),
     .run = lset,
     .usage = "key index element",
     .summary = "Replaces the element at an index."},
    {.name = "linsert",
     .arity = exactly(5),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself,
     .run = linsert,
     .usage = "key BEFORE|AFTER pivot element",
     .summary = "Adds an element beside the first occurrence of another."},
    {.name = "lrem",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes,
     .run = lrem,
     .usage = "key count element",
     .summary = "Removes occurrences of an element."},
    {.name = "ltrim",
     .arity = exactly(4),
     .keys = key_at(1),
     .key_use = {use::trim},
     .flags = writes,
     .run = ltrim,
     .usage = "key start stop",
     .summary = "Keeps only the elements between two indexes."},
};

}  // namespace

void add_list_element_commands(CommandTable& table) { table.add("list", elements_rows); }

}  // namespace miniredis
