#include "keyspace/core/tracking.hpp"

#include <algorithm>
#include <memory>
#include <utility>

#include "base/attempt.hpp"
#include "config/settings.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/footprint.hpp"
#include "keyspace/core/leftovers.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

constexpr size_t keys_trimmed_per_tick = 2000;
/// A table that is over its limit by this much, and by a quarter, is invalidated as a whole.
constexpr size_t most_bytes_trimmed_by_key = size_t{1} << 20;
/// With this much gathered, a broadcast does not wait for the end of the turn.
constexpr size_t most_changed_bytes = size_t{256} * 1024;
/// The start of a key marks the place well enough, and there may be no memory for all of it.
constexpr size_t longest_trimming_place = 1024;

bool tracks_this_command(const TrackingOptions& options) {
  using enum TrackingOptions::Mode;
  return options.mode == read_keys || (options.mode == opt_in && options.is_excepted) ||
         (options.mode == opt_out && !options.is_excepted);
}

}  // namespace

void Tracking::enable(Session& session, TrackingOptions options) {
  for (const std::string& prefix : options.prefixes) {
    leftovers_.keep_up();
    broadcasts_[prefix].insert(session.id);
    if (session.tracking && session.tracking->prefixes.contains(prefix)) continue;
    options.prefix_bytes +=
        2 * text_footprint(prefix) + node_footprint<decltype(options.prefixes)> +
        node_footprint<decltype(broadcasts_)> + node_footprint<std::set<ClientId>>;
  }
  if (session.tracking) {
    session.tracking->prefixes.merge(options.prefixes);
    options.prefixes = std::move(session.tracking->prefixes);
    options.prefix_bytes += session.tracking->prefix_bytes;
  }
  session.tracking = std::make_unique<TrackingOptions>(std::move(options));
  sessions_[session.id] = &session;
}

void Tracking::disable(Session& session) {
  if (!session.tracking) return;
  const std::shared_ptr<TrackingOptions> ended = std::move(session.tracking);
  sessions_.erase(session.id);
  leftovers_.add(ended->prefix_bytes, [this, ended, id = session.id] {
    if (ended->prefixes.empty()) return false;
    const auto prefix = ended->prefixes.extract(ended->prefixes.begin());
    const auto broadcast = broadcasts_.find(prefix.value());
    if (broadcast == broadcasts_.end() || listener(id, prefix.value()) != nullptr) return true;
    broadcast->second.erase(id);
    if (broadcast->second.empty()) broadcasts_.erase(broadcast);
    return true;
  });
  if (!sessions_.empty()) return;
  // Nobody is left to tell of changes, so the table would go stale.
  invalidate_all();
  changed_.clear();
  changed_bytes_ = 0;
}

Session* Tracking::listener(ClientId id, const std::string& prefix) const {
  const auto found = sessions_.find(id);
  const bool listens =
      found != sessions_.end() && found->second->tracking->prefixes.contains(prefix);
  return listens ? found->second : nullptr;
}

void Tracking::note_reads(const Invocation& invocation) {
  const Call& call = invocation.call;
  const Session& client = call.session().client();
  if (!client.tracking || !tracks_this_command(*client.tracking)) return;
  if (!call.command().has(flag::reads) || call.command().has(flag::runs_script)) return;
  remember_keys(call.command(), call.words(), client.id);
  // Clients file a script's result under its declared keys, whichever it happened to read.
  if (call.origin() == Origin::script && invocation.outer != nullptr)
    remember_keys(invocation.outer->call.command(), invocation.outer->call.words(), client.id);
}

void Tracking::note_forwarded(const Session& session, const KnownCommand& command, Words words) {
  if (!tracks_this_command(*session.tracking)) return;
  if (!command.has(flag::reads | flag::runs_script)) return;
  remember_keys(command, words, session.id);
}

void Tracking::remember_keys(const Command& command, Words words, ClientId reader) {
  key_positions_.clear();
  command.keys.find(words, key_positions_);
  for (const size_t position : key_positions_) {
    const size_t bytes_before = table_bytes_;
    remember(words[position], reader);
    // Each key makes room for itself. An older excess is for the ticks.
    while (table_bytes_ > bytes_before && is_too_large()) invalidate_one_early();
  }
}

size_t Tracking::footprint_of(const Readers::value_type& entry) {
  return node_footprint<Readers> + text_footprint(entry.first) +
         allocated_size(entry.second.capacity() * sizeof(ClientId));
}

void Tracking::remember(std::string_view key, ClientId reader) {
  auto entry = readers_.lower_bound(key);
  if (entry == readers_.end() || entry->first != key) {
    leftovers_.keep_up();
    entry = readers_.emplace_hint(entry, key, std::vector<ClientId>());
    table_bytes_ += footprint_of(*entry);
  }
  std::vector<ClientId>& ids = entry->second;
  if (std::ranges::binary_search(ids, reader)) return;
  if (ids.size() == ids.capacity())
    reader_count_ -= std::erase_if(ids, [this](ClientId id) { return !sessions_.contains(id); });
  table_bytes_ -= footprint_of(*entry);
  ids.insert(std::ranges::lower_bound(ids, reader), reader);
  table_bytes_ += footprint_of(*entry);
  ++reader_count_;
}

void Tracking::note_for_broadcast(const std::string& prefix, std::string_view key,
                                  ClientId writer) {
  const auto [keys, is_first] = changed_.try_emplace(prefix);
  if (is_first) changed_bytes_ += node_footprint<decltype(changed_)> + text_footprint(prefix);
  const auto [changed, is_new] = keys->second.emplace(key, writer);
  if (is_new) changed_bytes_ += node_footprint<ChangedKeys> + text_footprint(key);
  if (changed->second != writer) changed->second = 0;
}

void Tracking::invalidate(std::string_view key, ClientId writer) {
  // Any other prefix of the key is also one of the last name before it, so each step shortens it.
  for (std::string_view start = key;;) {
    const auto after = broadcasts_.upper_bound(start);
    if (after == broadcasts_.begin()) break;
    const std::string& prefix = std::prev(after)->first;
    auto shared = static_cast<size_t>(std::ranges::mismatch(prefix, start).in1 - prefix.begin());
    if (shared == prefix.size()) {
      if (!can_allocate(key.size() + 1)) return invalidate_all();
      note_for_broadcast(prefix, key, writer);
      if (shared-- == 0) break;
    }
    start = start.substr(0, shared);
  }
  if (changed_bytes_ > most_changed_bytes) send_broadcasts();
  if (const auto entry = readers_.find(key); entry != readers_.end()) tell_readers(entry, writer);
}

void Tracking::tell_readers(Readers::iterator entry, ClientId writer) {
  const std::string_view key = entry->first;
  for (const ClientId id : entry->second) {
    const auto reader = sessions_.find(id);
    if (reader == sessions_.end()) continue;
    const TrackingOptions& options = *reader->second->tracking;
    if (options.mode == TrackingOptions::Mode::broadcast) continue;
    if (!options.ignores_own_writes || id != writer) send(*reader->second, {&key, 1});
  }
  reader_count_ -= entry->second.size();
  table_bytes_ -= footprint_of(*entry);
  readers_.erase(entry);
}

void Tracking::invalidate_all() {
  leftovers_.add_items(std::exchange(table_bytes_, 0), std::exchange(readers_, {}));
  reader_count_ = 0;
  has_flush_to_send_ = is_used();
}

size_t Tracking::most_table_bytes() const {
  const size_t limit = clients_.limit();
  return std::min(limit / 2, limit - std::min(limit, clients_.total_bytes()));
}

bool Tracking::is_too_large() const {
  const uint64_t most_keys = settings_.tracking_table_max_keys;
  return (most_keys != 0 && readers_.size() > most_keys) || table_bytes_ > most_table_bytes();
}

void Tracking::tick() {
  const size_t excess = table_bytes_ - std::min(table_bytes_, most_table_bytes());
  // Naming so many keys would take long, and fill the buffers that the room is wanted for.
  if (excess > std::max(most_bytes_trimmed_by_key, table_bytes_ / 4)) return invalidate_all();
  for (size_t left = keys_trimmed_per_tick; left > 0 && is_too_large(); --left)
    invalidate_one_early();
}

/// Victims are taken in a circle, so that no key is always the first to go.
void Tracking::invalidate_one_early() {
  auto victim = readers_.upper_bound(last_trimmed_);
  if (victim == readers_.end()) victim = readers_.begin();
  last_trimmed_.assign(victim->first, 0, longest_trimming_place);
  tell_readers(victim, 0);
}

void Tracking::end_turn() {
  if (std::exchange(has_flush_to_send_, false)) {
    for (const auto& [id, session] : sessions_) send(*session, {});
  }
  if (!changed_.empty()) send_broadcasts();
}

void Tracking::send_broadcasts() {
  std::vector<std::string_view> keys;
  for (const auto& [prefix, changed] : changed_) {
    const auto broadcast = broadcasts_.find(prefix);
    if (broadcast == broadcasts_.end()) continue;
    for (const ClientId id : broadcast->second) {
      Session* session = listener(id, prefix);
      if (session == nullptr) continue;
      keys.clear();
      for (const auto& [key, writer] : changed) {
        if (!session->tracking->ignores_own_writes || writer != id) keys.emplace_back(key);
      }
      if (!keys.empty()) send(*session, keys);
    }
  }
  changed_.clear();
  changed_bytes_ = 0;
}

void Tracking::send(Session& session, Words keys) {
  TrackingOptions& options = *session.tracking;
  Session* receiver = options.redirect == 0 ? &session : clients_.find(options.redirect);
  if (receiver == nullptr) {
    options.is_redirect_broken = true;
    if (session.protocol != Protocol::resp3) return;
    if (auto push = clients_.push_to(session)) {
      push->push(2);
      push->bulk("tracking-redir-broken");
      push->count(options.redirect);
    }
    return;
  }
  // RESP2 has no pushes, so there the news can only be a message to a subscriber.
  const bool is_message = receiver->protocol == Protocol::resp2;
  if (is_message && (options.redirect == 0 || !receiver->is_subscribed())) return;
  auto push = clients_.push_to(*receiver);
  if (!push) return;
  push->push(is_message ? 3 : 2);
  if (is_message) push->bulk("message");
  push->bulk(is_message ? "__redis__:invalidate" : "invalidate");
  keys.empty() ? push->null() : push->bulk_array(keys);
}

}  // namespace miniredis
