#include "keyspace/core/watches.hpp"

#include <utility>

#include "keyspace/core/footprint.hpp"
#include "keyspace/core/leftovers.hpp"
#include "store/store.hpp"

namespace miniredis {

void Watches::watch(Session& session, std::string_view key) {
  leftovers_.keep_up();
  // A key that is due already goes now, so that its removal does not count as a change.
  const Slot slot = store_.find(session.db, key, Lookup::quiet);
  std::shared_ptr<Watcher>& watcher = by_session_[&session];
  if (!watcher) watcher = std::make_shared<Watcher>(Watcher{.session = &session});
  const auto entry = watchers_.try_emplace(KeyName{session.db, key}).first;
  if (!entry->second.insert(watcher.get()).second) return;
  watcher->keys.push_back(entry);
  session.watch_bytes += node_footprint<Watchers> + text_footprint(key) +
                         node_footprint<std::set<Watcher*>> + 2 * sizeof(Watchers::iterator);

  // While expiry is paused, a key that is due reads as missing and stays.
  if (!slot.exists() && !store_.has_entry(session.db, key)) return;
  watcher->databases_with_keys.insert(session.db);
  const Millis deadline = slot.exists() ? slot.deadline() : store_.now() - 1;
  if (deadline == no_deadline || (watcher->first_due && watcher->first_deadline <= deadline))
    return;
  watcher->first_due = entry;
  watcher->first_deadline = deadline;
}

void Watches::unwatch_all(Session& session) {
  session.watched_key_changed = false;
  const auto ended = by_session_.extract(&session);
  if (!ended) return;
  ended.mapped()->session = nullptr;
  leftovers_.add(std::exchange(session.watch_bytes, 0), [this, watcher = ended.mapped()] {
    if (watcher->keys.empty()) return false;
    const auto entry = watcher->keys.back();
    watcher->keys.pop_back();
    entry->second.erase(watcher.get());
    if (entry->second.empty()) watchers_.erase(entry);
    return true;
  });
}

bool Watches::has_changed(Session& session) {
  if (const auto found = by_session_.find(&session); found != by_session_.end()) {
    if (const auto due = found->second->first_due)
      store_.find((*due)->first.first, (*due)->first.second, Lookup::quiet);
  }
  return session.watched_key_changed;
}

void Watches::mark_watchers(int db, std::string_view key) {
  const auto watchers = watchers_.find(KeyView{db, key});
  if (watchers == watchers_.end()) return;
  for (const Watcher* watcher : watchers->second) {
    if (watcher->session != nullptr) watcher->session->watched_key_changed = true;
  }
}

void Watches::mark_where(const std::function<bool(std::string_view key)>& has_changed) {
  for (const auto& [name, watchers] : watchers_) {
    if (has_changed(name.second)) mark_watchers(name.first, name.second);
  }
}

void Watches::replacing(int db, int other) {
  for (const auto& [session, watcher] : by_session_) {
    if (watcher->databases_with_keys.contains(db)) watcher->session->watched_key_changed = true;
  }
  if (other == StoreObserver::no_other || by_session_.empty()) return;
  for_each_in_db(watchers_, db, [&](const std::string& key, const std::set<Watcher*>&) {
    if (store_.find(other, key, Lookup::quiet).exists()) mark_watchers(db, key);
  });
}

}  // namespace miniredis
