#include "base/attempt.hpp"
#include "commands/first_key.hpp"
#include "commands/lists/list_commands.hpp"
#include "commands/multi_pop.hpp"
#include "commands/net_growth.hpp"
#include "commands/removals.hpp"
#include "keyspace/core/table.hpp"
#include "store/allocator.hpp"

namespace miniredis {
namespace {

using namespace flag;

constexpr std::string_view pop_event(ListEnd end) { return end == ListEnd::left ? "lpop" : "rpop"; }

void drop_elements(Call& call, Slot& slot, ListEnd end, size_t count) {
  auto list = edit_list(call, slot);
  list->drop(end, count);
  list.changed(pop_event(end));
}

void write_taken(Call& call, const List& list, ListEnd end, size_t count) {
  Reply reply = call.reply();
  list.walk(end, 0, [&](const PackedItem& element) {
    const std::string_view text = element.text();
    spare_member(call, text);
    reply.bulk(text);
    return --count > 0;
  });
}

/// Writes elements of a list that exists, and only then removes them, in case the reply finds no
/// memory.
void pop_elements(Call& call, Slot& slot, ListEnd end, size_t count) {
  if (count == 0) return;
  const auto before = slot.as<List>();
  const size_t at_a_time = members_per_removal(*before, count, 1);
  write_taken(call, *before, end, at_a_time);
  auto list = edit_list(call, slot);
  for (size_t written = at_a_time; written > 0;) {
    const size_t bytes_before = list->bytes();
    list->drop(end, written);
    count -= written;
    if (count == 0) break;
    Pace::step_of_edit(written +
                       Pace::work_for_bytes(bytes_before - std::min(bytes_before, list->bytes())));
    written = std::min(count, at_a_time);
    write_taken(call, *list, end, written);
  }
  list.changed(pop_event(end));
}

void pop_array(Call& call, Slot& slot, ListEnd end, size_t most) {
  const size_t count = std::min(most, slot.as<List>()->size());
  call.reply().array(count);
  pop_elements(call, slot, end, count);
}

template <ListEnd end>
Status pop(Call& call) {
  if (call.size() > 3) return call.wrong_arity();
  const bool has_count = call.size() == 3;
  const auto count = has_count ? to_integer_from(0, call.arg(2), errors::not_positive) : 1;
  if (!count) return count.error();
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  if (!slot.exists()) {
    has_count ? call.reply().null_array() : call.reply().null();
  } else if (has_count) {
    pop_array(call, slot, end, static_cast<size_t>(*count));
  } else {
    pop_elements(call, slot, end, 1);
  }
  return {};
}

/// Replies with the first of the keys that holds a list, and what `pop_from(slot)` takes from it.
template <class PopFrom>
Status pop_first_list(Call& call, Words keys, std::optional<Millis> deadline, PopFrom pop_from) {
  return serve_first_key<List>(call, keys, deadline, [&](Slot& slot) {
    call.reply().array(2);
    call.reply().bulk(slot.key());
    pop_from(slot);
  });
}

template <ListEnd end>
Status blocking_pop(Call& call) {
  const auto deadline = call.deadline_after_seconds(call.words().back());
  if (!deadline) return deadline.error();
  return pop_first_list(call, call.words().subspan(1, call.size() - 2), *deadline,
                        [&](Slot& slot) { pop_elements(call, slot, end, 1); });
}

Status multi_pop(Call& call, const MultiPop& request, std::optional<Millis> deadline) {
  const ListEnd end = request.end == 0 ? ListEnd::left : ListEnd::right;
  return pop_first_list(call, request.keys, deadline,
                        [&](Slot& slot) { pop_array(call, slot, end, request.count); });
}

Status lmpop(Call& call) {
  const auto request = parse_multi_pop(call.args_from(1), {"LEFT", "RIGHT"});
  return request ? multi_pop(call, *request, std::nullopt) : request.error();
}

Status blmpop(Call& call) {
  const auto request = parse_multi_pop(call.args_from(2), {"LEFT", "RIGHT"});
  if (!request) return request.error();
  const auto deadline = call.deadline_after_seconds(call.arg(1));
  return deadline ? multi_pop(call, *request, *deadline) : deadline.error();
}

struct Route {
  ListEnd from = ListEnd::right;
  ListEnd to = ListEnd::left;
};

std::optional<ListEnd> parse_end(std::string_view word) {
  if (equals_ignoring_case(word, "LEFT")) return ListEnd::left;
  if (equals_ignoring_case(word, "RIGHT")) return ListEnd::right;
  return std::nullopt;
}

Result<Route> parse_route(const Call& call) {
  const auto from = parse_end(call.arg(3));
  const auto to = parse_end(call.arg(4));
  if (!from || !to) return errors::syntax;
  return Route{*from, *to};
}

void rotate(Call& call, Slot& slot, Route route) {
  const std::string element(slot.as<List>()->at(route.from).text());
  call.reply().bulk(element);
  Attempt::expect(allocated_size(element.size()));
  auto list = edit_list(call, slot);
  list->drop(route.from, 1);
  list->push(route.to, PackedItem(element));
  list.changed(push_event(route.to));
  list.changed(pop_event(route.from));
}

Status move_element(Call& call, Route route, std::optional<Millis> deadline) {
  Slot source = call.write(call.arg(1));
  if (!source.fits<List>()) return errors::wrong_type;
  if (!source.exists()) {
    if (deadline && call.may_block()) {
      return call.block({.keys = call.words().subspan(1, 1), .deadline = *deadline});
    }
    call.reply().null();
    return {};
  }
  if (call.arg(1) == call.arg(2)) {
    rotate(call, source, route);
    return {};
  }
  Slot target = call.write(call.arg(2));
  if (!target.fits<List>()) return errors::wrong_type;
  const PackedItem element = source.as<List>()->at(route.from);
  call.reply().bulk(element.text());
  Attempt::expect(allocated_size(element.packed_length()));
  {
    auto list = edit_list(call, target);
    list->push(route.to, element);
    list.changed(push_event(route.to));
  }
  drop_elements(call, source, route.from, 1);
  return {};
}

Status move_or_wait(Call& call, Route route) {
  const auto deadline = call.deadline_after_seconds(call.words().back());
  return deadline ? move_element(call, route, *deadline) : deadline.error();
}

Status rpoplpush(Call& call) { return move_element(call, {}, std::nullopt); }
Status brpoplpush(Call& call) { return move_or_wait(call, {}); }

Status lmove(Call& call) {
  const auto route = parse_route(call);
  return route ? move_element(call, *route, std::nullopt) : route.error();
}

Status blmove(Call& call) {
  const auto route = parse_route(call);
  return route ? move_or_wait(call, *route) : route.error();
}

std::optional<NetGrowth> growth_of_moving_from(const Call& call, ListEnd end) {
  const Slot source = call.look(call.arg(1));
  const Slot target = call.look(call.arg(2));
  if (!source.exists() || !source.fits<List>() || !target.fits<List>()) return NetGrowth();
  return net_growth_of_transfer(source, target, source.as<List>()->at(end).packed_length());
}

std::optional<NetGrowth> growth_of_rpoplpush(const Call& call) {
  return growth_of_moving_from(call, ListEnd::right);
}

std::optional<NetGrowth> growth_of_lmove(const Call& call) {
  const auto route = parse_route(call);
  return route ? growth_of_moving_from(call, route->from) : NetGrowth();
}

constexpr Command pops_rows[] = {
    {.name = "lpop",
     .arity = at_least(2),
     .keys = key_at(1),
     .key_use = {use::take},
     .flags = writes | fast,
     .run = pop<ListEnd::left>,
     .usage = "key [count]",
     .summary = "Removes and returns a list's first elements."},
    {.name = "rpop",
     .arity = at_least(2),
     .keys = key_at(1),
     .key_use = {use::take},
     .flags = writes | fast,
     .run = pop<ListEnd::right>,
     .usage = "key [count]",
     .summary = "Removes and returns a list's last elements."},
    {.name = "blpop",
     .arity = at_least(3),
     .keys = keys_between(1, -2),
     .key_use = {use::take},
     .flags = writes | no_script | blocks,
     .timeout = seconds_last,
     .run = blocking_pop<ListEnd::left>,
     .usage = "key [key ...] timeout",
     .summary = "Pops the first element of one of several lists, waiting if all are empty."},
    {.name = "brpop",
     .arity = at_least(3),
     .keys = keys_between(1, -2),
     .key_use = {use::take},
     .flags = writes | no_script | blocks,
     .timeout = seconds_last,
     .run = blocking_pop<ListEnd::right>,
     .usage = "key [key ...] timeout",
     .summary = "Pops the last element of one of several lists, waiting if all are empty."},
    {.name = "lmpop",
     .arity = at_least(4),
     .keys = keys_counted_at(1),
     .key_use = {use::take},
     .flags = writes,
     .run = lmpop,
     .usage = "numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     .summary = "Pops elements from the first of several lists that has any."},
    {.name = "blmpop",
     .arity = at_least(5),
     .keys = keys_counted_at(2),
     .key_use = {use::take},
     .flags = writes | blocks,
     .timeout = seconds_first,
     .run = blmpop,
     .usage = "timeout numkeys key [key ...] LEFT|RIGHT [COUNT count]",
     .summary = "Pops elements from one of several lists, waiting if all are empty."},
    {.name = "lmove",
     .arity = exactly(5),
     .keys = keys_between(1, 2),
     .key_use = {use::take, use::insert},
     .flags = writes | grows,
     .room = moving(growth_of_lmove),
     .run = lmove,
     .usage = "source destination LEFT|RIGHT LEFT|RIGHT",
     .summary = "Moves an element from an end of one list to an end of another."},
    {.name = "blmove",
     .arity = exactly(6),
     .keys = keys_between(1, 2),
     .key_use = {use::take, use::insert},
     .flags = writes | grows | no_script | blocks,
     .timeout = seconds_last,
     .room = moving(growth_of_lmove),
     .run = blmove,
     .usage = "source destination LEFT|RIGHT LEFT|RIGHT timeout",
     .summary = "Moves an element between lists, waiting if the source is empty."},
    {.name = "rpoplpush",
     .arity = exactly(3),
     .keys = keys_between(1, 2),
     .key_use = {use::take, use::insert},
     .flags = writes | grows,
     .room = moving(growth_of_rpoplpush),
     .run = rpoplpush,
     .usage = "source destination",
     .summary = "Moves a list's last element to the start of another."},
    {.name = "brpoplpush",
     .arity = exactly(4),
     .keys = keys_between(1, 2),
     .key_use = {use::take, use::insert},
     .flags = writes | grows | no_script | blocks,
     .timeout = seconds_last,
     .room = moving(growth_of_rpoplpush),
     .run = brpoplpush,
     .usage = "source destination timeout",
     .summary = "Moves a list's last element to the start of another, waiting for one."},
};

}  // namespace

void add_list_pop_commands(CommandTable& table) { table.add("list", pops_rows); }

}  // namespace miniredis
