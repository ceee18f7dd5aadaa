#include "keyspace/core/claims.hpp"

#include <iterator>

#include "keyspace/core/sliced_command.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {

std::vector<KeyClaim> keys_claimed_by(const Call& call) {
  const Command& command = call.command();
  std::vector<size_t> positions;
  if (!command.has(flag::pubsub)) command.keys.find(call.words(), positions);
  std::vector<KeyClaim> claims;
  claims.reserve(positions.size());
  const auto is_read = [&](bool is_first) {
    return command.use_of_key(is_first).starts_with("RO");
  };
  // Redis's key specs call XREADGROUP's keys read-only, though it changes their groups.
  const bool writes_all = command.has(flag::writes) && is_read(true) && is_read(false);
  for (const size_t position : positions)
    claims.push_back({call.arg(position), writes_all || !is_read(claims.empty())});
  return claims;
}

void Claims::add(SlicedCommand& command) {
  all_.insert(&command);
  for (const SlicedCommand::Key& held : command.keys())
    by_key_.emplace(held.claim.key, Holder{&command, held.claim.writes, held.deadline});
}

void Claims::remove(SlicedCommand& command) {
  all_.erase(&command);
  for (const SlicedCommand::Key& held : command.keys()) {
    for (auto [at, end] = by_key_.equal_range(held.claim.key); at != end;)
      at = at->second.command == &command ? by_key_.erase(at) : std::next(at);
  }
}

void Claims::find(const Call& call, bool takes_long, std::set<SlicedCommand*>& found) const {
  const Command& command = call.command();
  if (command.has(flag::writes) && !command.keys.has_any()) found = all_;
  for (const KeyClaim& claim : keys_claimed_by(call)) {
    for (auto [at, end] = by_key_.equal_range(claim.key); at != end; ++at) {
      const Holder& holder = at->second;
      const bool is_due = holder.deadline != no_deadline && holder.deadline < call.now();
      if (claim.writes || is_due || (holder.writes && (takes_long || holder.command->is_editing())))
        found.insert(holder.command);
    }
  }
}

std::set<SlicedCommand*> Claims::in_the_way_of(const Call& call) const {
  std::set<SlicedCommand*> found;
  call.any_command([&](const Call& one) {
    find(one, false, found);
    return false;
  });
  return found;
}

std::set<SlicedCommand*> Claims::rivals_of(const Call& call) const {
  std::set<SlicedCommand*> found;
  find(call, true, found);
  return found;
}

}  // namespace miniredis
