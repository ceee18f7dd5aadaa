#include "store/key_census.hpp"

#include <utility>
#include <vector>

#include "store/store.hpp"

namespace miniredis {

namespace {

constexpr size_t chains_per_census_step = 8;
constexpr size_t bytes_around_noted_key = 80;

/// Whether a scan from this cursor has yet to reach the hash. It counts from the lowest bit.
bool is_at_or_after(uint64_t hash, uint64_t cursor) {
  const uint64_t differing = hash ^ cursor;
  return (cursor & differing & (0 - differing)) == 0;
}

}  // namespace

KeyCensus::KeyCensus(Store& store, int db, Filter filter)
    : store_(store),
      table_(store.table(db)),
      filter_(std::move(filter)),
      instant_(store.now()),
      hidden_(store.hidden_) {
  store_.entries_.censuses().push_back(this);
}

KeyCensus::~KeyCensus() { std::erase(store_.entries_.censuses(), this); }

bool KeyCensus::is_ahead(Entry entry) const {
  return !has_scanned_ && entry.table() == table_.id &&
         is_at_or_after(store_.entries().hash(entry.key()), cursor_);
}

bool KeyCensus::was_shown(Entry entry) const {
  return !entry.is_due(instant_) &&
         !(hidden_ && (*hidden_)[store_.entries().hash_slot(entry.key())]) && filter_(entry.key());
}

void KeyCensus::came(Entry entry) {
  if (!is_ahead(entry) || !filter_(entry.key())) return;
  newcomers_.emplace(entry.key());
  bytes_ += entry.key().size() + bytes_around_noted_key;
}

void KeyCensus::goes(Entry entry) {
  if (!is_ahead(entry)) return;
  const size_t bytes = entry.key().size() + bytes_around_noted_key;
  if (const auto newcomer = newcomers_.find(entry.key()); newcomer != newcomers_.end()) {
    newcomers_.erase(newcomer);
    bytes_ -= bytes;
  } else if (was_shown(entry)) {
    gone_.emplace_back(entry.key());
    bytes_ += bytes;
  }
}

size_t KeyCensus::step(const std::function<void(std::string_view)>& name) {
  if (!gone_.empty()) {
    name(gone_.front());
    bytes_ -= gone_.front().size() + bytes_around_noted_key;
    gone_.pop_front();
    return 1;
  }

  const Entries& entries = store_.entries();
  std::vector<Handle> found;
  found.reserve(chains_per_census_step * 16);
  // Chains may have merged since the last step, so the first can hold keys that it has passed.
  size_t in_first_chain = 0;
  uint64_t next = cursor_;
  for (size_t chains = 0; chains < chains_per_census_step && (chains == 0 || next != 0); ++chains) {
    next = table_.index.scan(next, [&](Handle handle) {
      __builtin_prefetch(entries.pages().address(handle));
      found.push_back(handle);
    });
    if (chains == 0) in_first_chain = found.size();
  }
  table_.index.prefetch(next);

  for (size_t i = 0; i < found.size(); ++i) {
    const Entry entry = entries[found[i]];
    if (i < in_first_chain && !is_ahead(entry)) continue;
    if (was_shown(entry) && !newcomers_.contains(entry.key())) name(entry.key());
  }
  cursor_ = next;
  has_scanned_ = next == 0;
  return found.size() + 1;
}

}  // namespace miniredis
