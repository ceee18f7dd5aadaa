#include "store/types/consumer_group.hpp"

#include "base/attempt.hpp"

namespace miniredis {

template <class Item>
void ConsumerGroup::insert(RankTree<Item>& tree, size_t rank, const Item& item) {
  const Attempt::Step step;
  stream_bytes_ -= tree.bytes();
  tree.insert(rank, item);
  stream_bytes_ += tree.bytes();
}

template <class Item>
void ConsumerGroup::erase(RankTree<Item>& tree, size_t rank) {
  stream_bytes_ -= tree.bytes();
  tree.erase(rank);
  stream_bytes_ += tree.bytes();
}

size_t ConsumerGroup::rank_of(StreamId id) const {
  return pending_.count_before([&](const PendingEntry& entry) { return entry.id < id; });
}

size_t ConsumerGroup::rank_of(StreamId id, const StreamConsumer& owner) {
  return owner.pending_.count_before([&](StreamId other) { return other < id; });
}

const StreamConsumer* ConsumerGroup::find_consumer(std::string_view name) const {
  const auto found = consumers_.find(name);
  return found == consumers_.end() ? nullptr : &found->second;
}

StreamConsumer& ConsumerGroup::consumer(std::string_view name) {
  auto found = consumers_.find(name);
  if (found == consumers_.end()) {
    found = consumers_.try_emplace(std::string(name)).first;
    found->second.name_ = found->first;
    stream_bytes_ += bytes_by_name<StreamConsumer>(name);
  }
  return found->second;
}

void ConsumerGroup::erase_consumer(std::string_view name) {
  const auto found = consumers_.find(name);
  const RankTree<StreamId>& ids = found->second.pending_;
  while (!ids.empty()) acknowledge(ids[ids.size() - 1]);
  stream_bytes_ -= bytes_by_name<StreamConsumer>(name);
  consumers_.erase(found);
}

std::optional<PendingEntry> ConsumerGroup::pending_from(StreamId id,
                                                        const StreamConsumer* owner) const {
  std::optional<PendingEntry> found;
  walk_pending({id}, owner, [&](const PendingEntry& entry) {
    found = entry;
    return false;
  });
  return found;
}

std::optional<PendingEntry> ConsumerGroup::find_pending(StreamId id) const {
  const auto found = pending_from(id);
  return found && found->id == id ? found : std::nullopt;
}

void ConsumerGroup::set_pending(const PendingEntry& entry) {
  const size_t rank = rank_of(entry.id);
  StreamConsumer* old_owner = nullptr;
  if (rank < pending_.size() && pending_[rank].id == entry.id) {
    old_owner = pending_[rank].owner;
    pending_[rank] = entry;
  } else {
    insert(pending_, rank, entry);
  }
  if (old_owner == entry.owner) return;
  if (old_owner != nullptr) erase(old_owner->pending_, rank_of(entry.id, *old_owner));
  insert(entry.owner->pending_, rank_of(entry.id, *entry.owner), entry.id);
}

bool ConsumerGroup::acknowledge(StreamId id) {
  const size_t rank = rank_of(id);
  if (rank == pending_.size() || pending_[rank].id != id) return false;
  StreamConsumer& owner = *pending_[rank].owner;
  erase(owner.pending_, rank_of(id, owner));
  erase(pending_, rank);
  return true;
}

void ConsumerGroup::copy_from(const ConsumerGroup& other) {
  last_delivered = other.last_delivered;
  entries_read = other.entries_read;
  for (const auto& [name, original] : other.consumers_) consumer(name).seen_at = original.seen_at;
  other.pending_.for_each([&](PendingEntry entry) {
    entry.owner = &consumer(entry.owner->name());
    set_pending(entry);
  });
}

bool ConsumerGroup::release_some(size_t& pieces) {
  for (; pieces > 0 && !pending_.empty(); --pieces) acknowledge(pending_[pending_.size() - 1].id);
  for (; pieces > 0 && !consumers_.empty(); --pieces) erase_consumer(consumers_.begin()->first);
  return consumers_.empty();
}

}  // namespace miniredis
