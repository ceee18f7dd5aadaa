#include "keyspace/core/watches.hpp"

#include "store/store.hpp"

namespace miniredis {

void Watches::watch(Session& session, std::string_view key) {
  // A key that is due already goes now, so that its removal does not count as a change.
  store_.find(session.db, key, Lookup::quiet);
  KeyName name{session.db, key};
  if (watchers_[name].insert(&session).second) watched_[&session].push_back(std::move(name));
}

void Watches::unwatch_all(Session& session) {
  session.watched_key_changed = false;
  const auto watched = watched_.extract(&session);
  if (!watched) return;
  for (const KeyName& name : watched.mapped()) {
    const auto watchers = watchers_.find(name);
    watchers->second.erase(&session);
    if (watchers->second.empty()) watchers_.erase(watchers);
  }
}

bool Watches::has_changed(Session& session) {
  if (const auto watched = watched_.find(&session); watched != watched_.end()) {
    for (const auto& [db, key] : watched->second) store_.find(db, key, Lookup::quiet);
  }
  return session.watched_key_changed;
}

void Watches::mark_watchers(int db, std::string_view key) {
  const auto watchers = watchers_.find(KeyView{db, key});
  if (watchers == watchers_.end()) return;
  for (Session* session : watchers->second) session->watched_key_changed = true;
}

void Watches::mark_where(const std::function<bool(std::string_view key)>& has_changed) {
  for (const auto& [name, sessions] : watchers_) {
    if (has_changed(name.second)) mark_watchers(name.first, name.second);
  }
}

void Watches::replacing(int db, int other) {
  for_each_in_db(watchers_, db, [&](const std::string& key, const std::set<Session*>&) {
    const bool arrives =
        other != StoreObserver::no_other && store_.find(other, key, Lookup::quiet).exists();
    if (arrives || store_.holds(db, key)) mark_watchers(db, key);
  });
}

}  // namespace miniredis
