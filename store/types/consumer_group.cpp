#include "store/types/consumer_group.hpp"

#include "base/attempt.hpp"

namespace miniredis {

void ConsumerGroup::account(size_t added, size_t freed) {
  bytes_ += added - freed;
  *stream_bytes_ += added - freed;
}

void ConsumerGroup::move_account_to(size_t& stream_bytes) {
  *stream_bytes_ -= bytes_;
  stream_bytes_ = &stream_bytes;
  *stream_bytes_ += bytes_;
}

template <class Item>
void ConsumerGroup::insert(RankTree<Item>& tree, size_t rank, const Item& item) {
  const Attempt::Step step;
  const size_t before = tree.bytes();
  tree.insert(rank, item);
  account(tree.bytes(), before);
}

template <class Item>
void ConsumerGroup::erase(RankTree<Item>& tree, size_t rank) {
  const size_t before = tree.bytes();
  tree.erase(rank);
  account(tree.bytes(), before);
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
    found = consumers_.try_emplace(MovableString(name)).first;
    found->second.name_ = found->first;
    account(bytes_by_name<StreamConsumer>(name), 0);
  }
  return found->second;
}

bool ConsumerGroup::erase_consumer(std::string_view name) {
  StreamConsumer& consumer = gone_.emplace_back(consumers_.extract(consumers_.find(name))).mapped();
  consumer.is_gone_ = true;
  unswept_count_ += consumer.pending_count();
  size_t pieces_at_once = 256;
  return !sweep(pieces_at_once);
}

bool ConsumerGroup::sweep(size_t& pieces) {
  while (!gone_.empty()) {
    const RankTree<StreamId>& ids = gone_.back().mapped().pending_;
    for (; pieces > 0 && !ids.empty(); --pieces) erase_pending(rank_of(ids[ids.size() - 1]));
    if (!ids.empty()) return false;
    account(0, bytes_by_name<StreamConsumer>(gone_.back().key()));
    gone_.pop_back();
  }
  gone_.shrink_to_fit();
  return true;
}

StreamId ConsumerGroup::last_pending_id() const {
  StreamId last;
  pending_.walk(0, pending_.size(), true, [&](const PendingEntry& entry) {
    last = entry.id;
    return entry.owner->is_gone_;
  });
  return last;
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
  std::optional<PendingEntry> found;
  walk_pending({id, id}, nullptr, [&](const PendingEntry& entry) {
    found = entry;
    return false;
  });
  return found;
}

void ConsumerGroup::set_pending(const PendingEntry& entry) {
  const size_t rank = rank_of(entry.id);
  StreamConsumer* old_owner = nullptr;
  if (rank < pending_.size() && pending_[rank].id == entry.id) {
    old_owner = pending_[rank].owner;
    if (old_owner->is_gone_) --unswept_count_;
    pending_[rank] = entry;
  } else {
    insert(pending_, rank, entry);
  }
  if (old_owner == entry.owner) return;
  if (old_owner != nullptr) erase(old_owner->pending_, rank_of(entry.id, *old_owner));
  insert(entry.owner->pending_, rank_of(entry.id, *entry.owner), entry.id);
}

void ConsumerGroup::erase_pending(size_t rank) {
  const PendingEntry entry = pending_[rank];
  if (entry.owner->is_gone_) --unswept_count_;
  erase(entry.owner->pending_, rank_of(entry.id, *entry.owner));
  erase(pending_, rank);
}

bool ConsumerGroup::acknowledge(StreamId id) {
  const size_t rank = rank_of(id);
  if (rank == pending_.size()) return false;
  if (const PendingEntry& entry = pending_[rank]; entry.id != id || entry.owner->is_gone_)
    return false;
  erase_pending(rank);
  return true;
}

void ConsumerGroup::copy_from(const ConsumerGroup& other) {
  last_delivered = other.last_delivered;
  entries_read = other.entries_read;
  for (const auto& [name, original] : other.consumers_) {
    const Attempt::Step step(name.size());
    consumer(name).seen_at = original.seen_at;
  }
  other.pending_.for_each([&](PendingEntry entry) {
    if (entry.owner->is_gone_) return;
    entry.owner = &consumer(entry.owner->name());
    set_pending(entry);
  });
}

bool ConsumerGroup::release_some(size_t& pieces) {
  for (; pieces > 0 && !pending_.empty(); --pieces) erase_pending(pending_.size() - 1);
  for (; pieces > 0 && !consumers_.empty(); --pieces) erase_consumer(consumers_.begin()->first);
  return consumers_.empty() && sweep(pieces);
}

bool ConsumerGroup::move_some(Mover& mover, MoveCursor& cursor) {
  if (cursor.stage == 1 && !pending_.move_some(mover, cursor.place)) return false;
  const bool is_done = move_by_name(consumers_, cursor.consumer, mover, [&](auto& element) {
    if (cursor.place == 0 && element->second.pending_count() <= most_links_to_moved &&
        must_move(*element, mover)) {
      element = move_element(consumers_, element);
      StreamConsumer& moved = element->second;
      moved.name_ = element->first;
      moved.pending_.for_each([&](StreamId id) { pending_[rank_of(id)].owner = &moved; });
      mover.spend(moved.pending_count() * Mover::fetch_cost);
    }
    return element->second.pending_.move_some(mover, cursor.place);
  });
  cursor.stage = is_done ? 1 : 2;
  return is_done;
}

}  // namespace miniredis
