#include "commands/transactions/room.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "keyspace/engine.hpp"
#include "keyspace/scripting/scripting.hpp"

namespace miniredis {
namespace {

/// What a transaction does to one key's size.
struct Growth {
  std::optional<size_t> longest_replacement;
  size_t added = 0;
};

using Growths = std::map<KeyView, Growth>;

bool is_writing_script(const KnownCommand& command) {
  return command.has(flag::may_write) && command.has(flag::runs_script);
}

/// Calls `visit(queued, db)` for the commands that may need room, or the margin.
template <class Visit>
void for_each_growing(const Call& call, const Transaction& transaction, Visit visit) {
  int db = call.db();
  for (const StoredCommand& queued : transaction.commands) {
    if (queued.command->has(flag::selects_database)) {
      const int64_t chosen = parse_integer(queued.words[1]).value_or(db);
      if (chosen >= 0 && chosen < call.store().database_count()) db = static_cast<int>(chosen);
    }
    const KnownCommand& command = *queued.command;
    if (command.has(flag::grows) || command.room.moves || is_writing_script(command))
      visit(queued, db);
  }
}

void note_growth(Growths& growths, const StoredCommand& queued, int db) {
  const KnownCommand& command = *queued.command;
  const std::vector<std::string>& words = queued.words;
  const auto first = static_cast<size_t>(command.keys.first);
  if (!command.has(flag::sets_string)) {
    growths[{db, words[first]}].added += Admission::guess_for_words(queued.views());
    return;
  }
  const size_t step = command.keys.last < 0 ? command.keys.step : words.size() - first;
  for (size_t key = first; key + step <= words.size(); key += step) {
    std::optional<size_t>& longest = growths[{db, words[key]}].longest_replacement;
    longest = longest.value_or(0);
    for (const std::string& word : std::span(words).subspan(key + 1, step - 1))
      longest = std::max(*longest, word.size());
  }
}

/// Sums up the commands that move or replace data, as long as they need no more than the margin.
class MarginUse {
 public:
  explicit MarginUse(const Call& exec) : exec_(exec) {}

  /// False if the command simply adds data.
  bool add(const StoredCommand& queued, int db) {
    const RoomRule& rule = queued.command->room;
    if (rule.net_growth == nullptr) return false;
    if (queued.command->has(flag::grows) && !exec_.engine().admission().margin().allows_replacing())
      return false;
    const std::vector<std::string_view> words = queued.views();
    const int own_db = std::exchange(exec_.session().db, db);
    const auto growth = rule.net_growth(exec_.queued(*queued.command, words));
    exec_.session().db = own_db;
    if (!growth) return false;
    // What one command frees is not set against another, which may have counted on it too.
    for (size_t name_space = 0; name_space < namespace_id_count; ++name_space)
      sum_.by_namespace[name_space] += std::max<int64_t>(growth->by_namespace[name_space], 0);
    sum_.total += std::max<int64_t>(growth->total, 0);
    // After a move, the keys may not be as they are now.
    if (const int first = queued.command->keys.first; has_moved_ && first != 0) {
      sum_.add(exec_.store().namespaces().namespace_of(db, words[first]),
               Admission::guess_for_words(words));
    }
    has_moved_ |= rule.moves;
    return true;
  }

  const NetGrowth& sum() const { return sum_; }

 private:
  const Call& exec_;
  NetGrowth sum_;
  bool has_moved_ = false;
};

/// Counts each key once, and a string that is replaced only for what it grows by.
Status reserve_by_key(Call& call, const Transaction& transaction) {
  Admission& admission = call.engine().admission();
  Status room;
  Growths growths;
  MarginUse margin_use(call);
  bool adds_data = false;
  for_each_growing(call, transaction, [&](const StoredCommand& queued, int db) {
    if (margin_use.add(queued, db)) return;
    adds_data |= queued.command->has(flag::grows);
    if (queued.command->keys.first != 0) return note_growth(growths, queued, db);
    room =
        admission.reserve_for(call.session(), call.origin(), *queued.command, queued.views(), db);
  });
  for (const auto& [name, growth] : growths) {
    const Slot slot = call.store().find(name.first, name.second, Lookup::quiet);
    const size_t replaced =
        growth.longest_replacement
            ? slot.growth_as_string(*growth.longest_replacement, slot.deadline() != no_deadline)
        : slot.exists() ? 0
                        : Admission::guess_for_key;
    room = call.reserve(slot, replaced + growth.added);
  }
  // Whether a script may run without room depends on its flags and on what it does.
  call.engine().scripting().set_transaction_has_room(!room.is_error());
  if (!room && (adds_data || !room.is_error())) return room;
  return margin_use.sum().adds_nothing() ? Status{} : admission.reserve(call, margin_use.sum());
}

}  // namespace

Status reserve_for_transaction(Call& call, const Transaction& transaction) {
  Admission& admission = call.engine().admission();
  call.engine().scripting().set_transaction_has_room(true);
  if (!admission.is_limited()) return {};

  // The sum of the commands' own guesses is quick and usually fits, but may be far too high.
  Status room;
  for_each_growing(call, transaction, [&](const StoredCommand& queued, int db) {
    room =
        admission.reserve_for(call.session(), call.origin(), *queued.command, queued.views(), db);
  });
  if (room && call.store().namespaces().count() == 1) return {};
  admission.begin_command(call.origin());
  return reserve_by_key(call, transaction);
}

}  // namespace miniredis
