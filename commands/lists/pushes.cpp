#include "commands/growth.hpp"
#include "commands/lists/list_commands.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

using namespace flag;

enum class IfMissing : bool { skip, create };

template <ListEnd end, IfMissing if_missing>
Status push(Call& call) {
  Slot slot = call.write(call.arg(1));
  if (!slot.fits<List>()) return errors::wrong_type;
  if (!slot.exists() && if_missing == IfMissing::skip) {
    call.reply().count(0);
    return {};
  }
  if (const Status room = reserve_for_arguments(call, slot); !room) return room;
  auto list = edit_list(call, slot);
  for (const std::string_view element : call.words().subspan(2)) list->push(end, element);
  list.changed(push_event(end));
  call.reply().count(list->size());
  return {};
}

constexpr Command pushes_rows[] = {
    {.name = "lpush",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .run = push<ListEnd::left, IfMissing::create>,
     .usage = "key element [element ...]",
     .summary = "Adds elements at the start of a list."},
    {.name = "rpush",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .run = push<ListEnd::right, IfMissing::create>,
     .usage = "key element [element ...]",
     .summary = "Adds elements at the end of a list."},
    {.name = "lpushx",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .run = push<ListEnd::left, IfMissing::skip>,
     .usage = "key element [element ...]",
     .summary = "Adds elements at the start of a list, if it exists."},
    {.name = "rpushx",
     .arity = at_least(3),
     .keys = key_at(1),
     .key_use = {use::insert},
     .flags = writes | grows | sizes_itself | fast,
     .run = push<ListEnd::right, IfMissing::skip>,
     .usage = "key element [element ...]",
     .summary = "Adds elements at the end of a list, if it exists."},
};

}  // namespace

void add_list_push_commands(CommandTable& table) { table.add("list", pushes_rows); }

}  // namespace miniredis
