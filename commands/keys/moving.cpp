#include "commands/growth.hpp"
#include "commands/keys/key_commands.hpp"
#include "keyspace/core/admission.hpp"
#include "keyspace/core/table.hpp"
#include "store/allocator.hpp"
#include "store/store.hpp"
#include "store/types/any_value.hpp"

namespace miniredis {
namespace {

using namespace flag;

constexpr Status same_object = Status::error("ERR source and destination objects are the same");

void move_value(const Call& call, Slot& source, Slot& target) {
  source.move_to(target);
  Graveyard& graveyard = call.store().graveyard();
  if (graveyard.is_sweeping() && target.type() == ValueType::stream)
    graveyard.sweep(target.handle());
}

void rename_key(const Call& call, Slot& source, Slot& target) {
  move_value(call, source, target);
  source.announce(Change::generic("rename_from"));
  target.announce(Change::generic("rename_to"));
}

Status rename(Call& call) {
  Slot source = call.write(call.arg(1));
  if (!source.exists()) return errors::no_such_key;
  if (call.arg(1) != call.arg(2)) {
    Slot target = call.look(call.arg(2));
    rename_key(call, source, target);
  }
  call.reply().ok();
  return {};
}

Status renamenx(Call& call) {
  Slot source = call.write(call.arg(1));
  if (!source.exists()) return errors::no_such_key;
  Slot target = call.write(call.arg(2));
  const bool is_free = !target.exists();
  if (is_free) rename_key(call, source, target);
  call.reply().flag(is_free);
  return {};
}

Status move(Call& call) {
  const auto db = parse_database(call, call.arg(2));
  if (!db) return db.error();
  if (*db == call.db()) return same_object;
  Slot source = call.write(call.arg(1));
  Slot target = call.store().find(*db, call.arg(1), Lookup::quiet);
  const bool moves = source.exists() && !target.exists();
  if (moves) {
    move_value(call, source, target);
    source.announce(Change::generic("move_from"));
    target.announce(Change::generic("move_to"));
  }
  call.reply().flag(moves);
  return {};
}

struct CopyOptions {
  int db = 0;
  bool replaces = false;
};

Result<CopyOptions> parse_copy_options(Call& call) {
  CopyOptions options{.db = call.db()};
  for (Arguments args = call.args_from(3); args.more();) {
    if (args.take("REPLACE")) {
      options.replaces = true;
    } else if (args.take("DB", 1)) {
      const auto db = parse_database(call, args.next());
      if (!db) return db.error();
      options.db = *db;
    } else {
      return errors::syntax;
    }
  }
  return options;
}

size_t growth_as_copy(const Slot& source, const Slot& target) {
  const Entry entry = source.entry();
  if (entry.type() == ValueType::string)
    return target.growth_as_string(entry.string().size(), entry.has_deadline());
  return with_value(entry, [&](const Value& value) {
    return growth_as_value(target, value, entry.has_deadline());
  });
}

Status copy(Call& call) {
  const auto options = parse_copy_options(call);
  if (!options) return options.error();
  if (options->db == call.db() && call.arg(1) == call.arg(2)) return same_object;
  const Slot source = call.read(call.arg(1));
  Slot target = call.store().find(options->db, call.arg(2), Lookup::quiet);
  const bool copies = source.exists() && (options->replaces || !target.exists());
  if (copies) {
    Pace::expect(Pace::work_for_bytes(source.bytes()));
    if (const Status room = call.reserve(target, growth_as_copy(source, target)); !room)
      return room;
    source.copy_to(target);
    target.announce(Change::generic("copy_to"));
  }
  call.reply().flag(copies);
  return {};
}

NetGrowth growth_of_renaming(const Slot& source, const Slot& target) {
  const size_t key_size = target.key().size();
  const size_t for_key =
      key_size > source.key().size() ? Admission::guess_for_key + allocated_size(key_size) : 0;
  NetGrowth growth(target.name_space(),
                   source.bytes() + source.growth_if_given_to(target) + for_key, target.bytes());
  growth.add(source.name_space(), 0, source.bytes());
  return growth;
}

template <bool replaces>
std::optional<NetGrowth> growth_of_rename(const Call& call) {
  const Slot source = call.look(call.arg(1));
  const Slot target = call.look(call.arg(2));
  if (!source.exists() || (target.exists() && !replaces)) return NetGrowth();
  return growth_of_renaming(source, target);
}

std::optional<NetGrowth> growth_of_move(const Call& call) {
  const int64_t db = parse_integer(call.arg(2)).value_or(-1);
  if (db < 0 || db >= call.store().database_count()) return NetGrowth();
  const Slot source = call.look(call.arg(1));
  const Slot target = call.store().find(static_cast<int>(db), call.arg(1), Lookup::quiet);
  return source.exists() && !target.exists() ? growth_of_renaming(source, target) : NetGrowth();
}

Status refuse_move(Words /*words*/) {
  return Status::error("ERR MOVE is not allowed in cluster mode");
}

Status check_copy_stays(Words words) {
  for (size_t i = 3; i + 1 < words.size(); ++i) {
    if (equals_ignoring_case(words[i], "db") && parse_integer(words[i + 1]).value_or(0) != 0)
      return Status::error("ERR Copying to another database is not allowed in cluster mode");
  }
  return {};
}

constexpr Command moving_rows[] = {
    {.name = "rename",
     .arity = exactly(3),
     .keys = keys_between(1, 2),
     .key_use = {use::take, use::overwrite},
     .flags = writes | whole_values,
     .room = moving(growth_of_rename<true>),
     .run = rename,
     .usage = "key newkey",
     .summary = "Renames a key, replacing any key of that name."},
    {.name = "renamenx",
     .arity = exactly(3),
     .keys = keys_between(1, 2),
     .key_use = {use::take, use::create},
     .flags = writes | fast | whole_values,
     .room = moving(growth_of_rename<false>),
     .run = renamenx,
     .usage = "key newkey",
     .summary = "Renames a key if the new name is free."},
    {.name = "move",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = writes | fast | whole_values,
     .routing = {.check_first_database = refuse_move},
     .room = moving(growth_of_move),
     .run = move,
     .usage = "key db",
     .summary = "Moves a key to another database if its name is free there."},
    {.name = "copy",
     .arity = at_least(3),
     .keys = keys_between(1, 2),
     .key_use = {use::read, use::overwrite},
     .flags = writes | grows | sizes_itself | whole_values,
     .routing = {.check_first_database = check_copy_stays},
     .run = copy,
     .usage = "source destination [DB destination-db] [REPLACE]",
     .summary = "Copies a key's value and deadline to another key."},
};

}  // namespace

void add_moving_commands(CommandTable& table) { table.add("generic", moving_rows); }

}  // namespace miniredis
