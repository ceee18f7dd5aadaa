#include <algorithm>

#include "commands/families.hpp"
#include "commands/growth.hpp"
#include "commands/sort/ordering.hpp"
#include "config/settings.hpp"
#include "keyspace/core/table.hpp"
#include "store/types/list.hpp"

namespace miniredis {
namespace {

using namespace flag;

struct Options {
  SortOrder order;
  std::vector<KeyPattern> columns;  ///< One for each GET.
  std::optional<std::string_view> destination;
};

Status parse_limit(Arguments& args, SortOrder& order) {
  const auto offset = to_integer(args.next());
  const auto count = to_integer(args.next());
  if (!offset || !count) return errors::not_an_integer;
  order.skipped = static_cast<size_t>(std::max<int64_t>(*offset, 0));
  order.limit = *count < 0 ? SIZE_MAX : static_cast<size_t>(*count);
  return {};
}

/// In a cluster, a pattern could name keys of other nodes.
Status parse_option(const Call& call, Arguments& args, Options& options) {
  const bool is_cluster = !call.settings().cluster_listen.empty();
  SortOrder& order = options.order;
  if (args.take("ASC")) {
    order.is_descending = false;
  } else if (args.take("DESC")) {
    order.is_descending = true;
  } else if (args.take("ALPHA")) {
    order.is_alphabetic = true;
  } else if (args.take("LIMIT", 2)) {
    return parse_limit(args, order);
  } else if (call.command().has(writes) && args.take("STORE", 1)) {
    options.destination = args.next();
  } else if (args.take("BY", 1)) {
    const bool names_keys = order.by.emplace(args.next()).names_keys();
    if (names_keys && is_cluster)
      return Status::error("ERR BY option of SORT denied in Cluster mode.");
    order.is_sorted &= names_keys;
  } else if (args.take("GET", 1)) {
    if (is_cluster) return Status::error("ERR GET option of SORT denied in Cluster mode.");
    options.columns.emplace_back(args.next());
  } else {
    return errors::syntax;
  }
  return {};
}

Status load(const Call& call, Options& options, SortedElements& elements) {
  const Slot source = call.read(call.arg(1));
  if (!source.exists()) return {};
  const ValueType type = source.type();
  if (type != ValueType::list && type != ValueType::set && type != ValueType::zset) {
    return errors::wrong_type;
  }
  SortOrder& order = options.order;
  // What is stored, or what a script sees, must not depend on the hash seed.
  const bool must_repeat = options.destination || call.origin() == Origin::script;
  if (!order.is_sorted && type == ValueType::set && must_repeat) {
    order.is_sorted = order.is_alphabetic = true;
    order.by.reset();
  }
  return elements.load(call, source, std::move(order));
}

/// Calls `emit` with each element, or with what each GET finds for it.
template <class Emit>
Status for_each_result(const Call& call, Options& options, const SortedElements& elements,
                       Emit emit) {
  // GET multiplies: a short command can ask for one long value over and over.
  constexpr size_t overhead = 8;
  uint64_t bytes = 0;
  for (const SortedElements::Row& row : elements.rows()) {
    if (options.columns.empty()) emit(row.element);
    for (KeyPattern& column : options.columns) {
      const auto found = column.look_up(call, row.element);
      const auto value = found ? std::optional(found->text()) : std::nullopt;
      bytes += overhead + value.value_or("").size();
      if (bytes > call.settings().proto_max_bulk_len) {
        return Status::error("ERR result exceeds maximum allowed size (proto-max-bulk-len)");
      }
      emit(value);
    }
  }
  return {};
}

Status reply_with(Call& call, Options& options, const SortedElements& elements) {
  Reply reply = call.reply();
  reply.array(elements.rows().size() * std::max<size_t>(options.columns.size(), 1));
  return for_each_result(call, options, elements, [&](std::optional<std::string_view> value) {
    value ? reply.element(*value) : reply.null();
  });
}

Status store_in_list(Call& call, Options& options, const SortedElements& elements) {
  Built<List> list(call, call.settings().list_max_listpack_size);
  const Status built =
      for_each_result(call, options, elements, [&](std::optional<std::string_view> value) {
        list->push(ListEnd::right, value.value_or(""));
        Pace::step(Pace::work_for_bytes(value.value_or("").size()));
      });
  return built ? store_result(call, *options.destination, list, "sortstore") : built;
}

Status sort(Call& call) {
  Options options;
  for (Arguments args = call.args_from(2); args.more();) {
    if (const Status parsed = parse_option(call, args, options); !parsed) return parsed;
  }
  if (!options.columns.empty() || (options.order.by && options.order.by->names_keys()))
    call.run_in_one_step();
  SortedElements elements;
  const Aside aside(elements, Aside::Use::scratch);
  if (const Status loaded = load(call, options, elements); !loaded) return loaded;
  return options.destination ? store_in_list(call, options, elements)
                             : reply_with(call, options, elements);
}

void find_destination(Words words, std::vector<size_t>& positions) {
  std::optional<size_t> destination;
  for (Arguments args(words.subspan(2)); args.more(); args.next()) {
    if (args.take("STORE", 1)) {
      destination = words.size() - args.left();
    } else if (args.take("LIMIT", 2)) {
      args.next();
    } else if (!args.take("BY", 1)) {
      args.take("GET", 1);
    }
  }
  if (destination) positions.push_back(*destination);
}

/// The keys that patterns name, and the one after STORE.
constexpr KeySearch sort_searches[] = {{.use = use::read}, {.use = use::overwrite}};

constexpr KeyPositions sort_keys(std::span<const KeySearch> searches) {
  return {1, 1, 1, 0, find_destination, searches};
}

constexpr Command sort_command_rows[] = {
    {.name = "sort",
     .arity = at_least(2),
     .keys = sort_keys(sort_searches),
     .key_use = {use::read, use::overwrite},
     .flags = writes | grows | sizes_itself | whole_values,
     .run = sort,
     .usage = "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] "
              "[ALPHA] [STORE destination]",
     .summary = "Sorts a list, set or sorted set, and returns or stores the result.",
     .categories = "set sortedset list dangerous"},
    {.name = "sort_ro",
     .arity = at_least(2),
     .keys = sort_keys(std::span(sort_searches).first(1)),
     .flags = reads,
     .run = sort,
     .usage =
         "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA]",
     .summary = "Returns the elements of a list, set or sorted set in order.",
     .categories = "set sortedset list dangerous"},
};

}  // namespace

void add_sort_commands(CommandTable& table) { table.add("generic", sort_command_rows); }

}  // namespace miniredis
