#include "keyspace/core/tracking.hpp"

#include <algorithm>

#include "config/settings.hpp"
#include "keyspace/core/clients.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {
namespace {

constexpr size_t keys_trimmed_per_tick = 2000;

bool tracks_this_command(const TrackingOptions& options) {
  using enum TrackingOptions::Mode;
  return options.mode == read_keys || (options.mode == opt_in && options.is_excepted) ||
         (options.mode == opt_out && !options.is_excepted);
}

}  // namespace

void Tracking::enable(Session& session, TrackingOptions options) {
  if (session.tracking) options.prefixes.merge(session.tracking->prefixes);
  for (const std::string& prefix : options.prefixes) broadcasts_[prefix].sessions.insert(&session);
  session.tracking = std::make_unique<TrackingOptions>(std::move(options));
  sessions_[session.id] = &session;
}

void Tracking::disable(Session& session) {
  if (!session.tracking) return;
  for (const std::string& prefix : session.tracking->prefixes) {
    const auto broadcast = broadcasts_.find(prefix);
    broadcast->second.sessions.erase(&session);
    if (broadcast->second.sessions.empty()) broadcasts_.erase(broadcast);
  }
  session.tracking.reset();
  sessions_.erase(session.id);
  // Nobody is left to tell of changes, so the table would go stale.
  if (sessions_.empty()) invalidate_all();
}

void Tracking::note_reads(const Invocation& invocation) {
  const Call& call = invocation.call;
  const Session& client = call.session().client();
  if (!client.tracking || !tracks_this_command(*client.tracking)) return;
  if (!call.command().has(flag::reads) || call.command().has(flag::runs_script)) return;
  const size_t keys_before = readers_.size();
  remember_keys(call.command(), call.words(), client.id);
  // Clients file a script's result under its declared keys, whichever it happened to read.
  if (call.origin() == Origin::script && invocation.outer != nullptr)
    remember_keys(invocation.outer->call.command(), invocation.outer->call.words(), client.id);
  trim(readers_.size() - keys_before);
}

void Tracking::note_forwarded(const Session& session, const KnownCommand& command, Words words) {
  if (!tracks_this_command(*session.tracking)) return;
  if (!command.has(flag::reads | flag::runs_script)) return;
  const size_t keys_before = readers_.size();
  remember_keys(command, words, session.id);
  trim(readers_.size() - keys_before);
}

void Tracking::remember_keys(const Command& command, Words words, ClientId reader) {
  key_positions_.clear();
  command.keys.find(words, key_positions_);
  for (const size_t position : key_positions_) remember(words[position], reader);
}

void Tracking::remember(std::string_view key, ClientId reader) {
  auto entry = readers_.lower_bound(key);
  if (entry == readers_.end() || entry->first != key)
    entry = readers_.emplace_hint(entry, key, std::vector<ClientId>());
  std::vector<ClientId>& ids = entry->second;
  if (std::ranges::binary_search(ids, reader)) return;
  if (ids.size() == ids.capacity())
    reader_count_ -= std::erase_if(ids, [this](ClientId id) { return !sessions_.contains(id); });
  ids.insert(std::ranges::lower_bound(ids, reader), reader);
  ++reader_count_;
}

void Tracking::invalidate(std::string_view key, ClientId writer) {
  for (auto& [prefix, broadcast] : broadcasts_) {
    if (!key.starts_with(prefix)) continue;
    ClientId& only_writer = broadcast.changed.emplace(key, writer).first->second;
    if (only_writer != writer) only_writer = 0;
    has_broadcasts_to_send_ = true;
  }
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
  readers_.erase(entry);
}

void Tracking::invalidate_all() {
  readers_.clear();
  reader_count_ = 0;
  has_flush_to_send_ = is_used();
}

void Tracking::tick() { trim(keys_trimmed_per_tick); }

/// Victims are taken in a circle, so that no key is always the first to go.
void Tracking::trim(size_t most_keys) {
  const uint64_t limit = settings_.tracking_table_max_keys;
  for (; limit != 0 && readers_.size() > limit && most_keys > 0; --most_keys) {
    auto victim = readers_.upper_bound(last_trimmed_);
    if (victim == readers_.end()) victim = readers_.begin();
    last_trimmed_ = victim->first;
    tell_readers(victim, 0);
  }
}

void Tracking::end_turn() {
  if (std::exchange(has_flush_to_send_, false)) {
    for (const auto& [id, session] : sessions_) send(*session, {});
  }
  if (!std::exchange(has_broadcasts_to_send_, false)) return;
  for (auto& [prefix, broadcast] : broadcasts_) {
    if (!broadcast.changed.empty()) send(broadcast);
    broadcast.changed.clear();
  }
}

void Tracking::send(const Broadcast& broadcast) {
  std::vector<std::string_view> keys;
  for (Session* session : broadcast.sessions) {
    keys.clear();
    for (const auto& [key, writer] : broadcast.changed) {
      if (!session->tracking->ignores_own_writes || writer != session->id) keys.emplace_back(key);
    }
    if (!keys.empty()) send(*session, keys);
  }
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
