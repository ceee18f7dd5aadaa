#include "keyspace/core/changes.hpp"

#include "keyspace/core/blocking.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/key_events.hpp"
#include "keyspace/core/part.hpp"
#include "keyspace/core/tracking.hpp"
#include "keyspace/core/watches.hpp"
#include "store/store.hpp"

namespace miniredis {

void Changes::changed(int db, std::string_view key, Change change) {
  using Family = Change::Family;
  // A key on its way in or out is another node's news.
  if (store_.is_hidden(key)) return count_one();
  if (key_events_.wants(change.family) && !change.name.empty())
    key_events_.deliver(db, key, change.name);
  // A creation is always followed by the change that caused it.
  if (change.family == Family::created || change.family == Family::missed) return;
  count_one();
  const bool is_own_doing = change.family != Family::expired && change.family != Family::evicted;
  const ClientId writer = is_own_doing ? executor_.running_client() : 0;
  parts_.tell(&Part::key_changed, db, key, change, writer);
  if (change.is_bookkeeping) {
    // A group's waiting readers are concerned if it is moved or destroyed, not by each delivery.
    if (!change.name.empty()) blocking_.key_changed(db, key);
    return;
  }
  if (tracking_.is_used()) tracking_.invalidate(key, writer);
  watches_.key_changed(db, key);
  blocking_.key_changed(db, key);
}

void Changes::replacing(int db, int other) {
  count_ += other == no_other ? store_.size(db) : 1;
  watches_.replacing(db, other);
  blocking_.replacing(db);
  parts_.tell(&Part::database_replaced);
  tracking_.invalidate_all();
}

}  // namespace miniredis
