#include "store/types/event_stream.hpp"

#include <algorithm>
#include <utility>

#include "base/attempt.hpp"

namespace miniredis {
namespace {

constexpr size_t work_per_trimmed_node = 8;

bool has_room(const StreamNode& node, StreamFields fields, StreamNodeLimits limits) {
  size_t bytes = node.written_bytes();
  for (const std::string_view word : fields) bytes += word.size();
  return bytes < StreamNode::most_bytes && (limits.bytes == 0 || bytes < limits.bytes) &&
         (limits.entries == 0 || node.all_entries() < limits.entries);
}

}  // namespace

EventStream::EventStream(EventStream&& other) noexcept
    : nodes_(std::move(other.nodes_)),
      groups_(std::move(other.groups_)),
      history_(other.history_),
      size_(other.size_) {
  for (auto& [name, group] : groups_) group.move_account_to(content_bytes_);
  content_bytes_ += other.content_bytes_;
}

EventStream::~EventStream() {
  nodes_.for_each([](const StreamNode& node) { node.destroy(); });
}

size_t EventStream::bytes() const {
  return allocated_size(sizeof(EventStream)) + nodes_.bytes() + content_bytes_;
}

std::unique_ptr<Value> EventStream::clone() const {
  auto copy = std::make_unique<EventStream>();
  nodes_.for_each([&](const StreamNode& node) {
    const Attempt::Step step(node.bytes());
    copy->nodes_.insert(copy->nodes_.size(), node.clone());
    copy->content_bytes_ += node.bytes();
  });
  for (const auto& [name, original] : groups_) {
    Pace::step(Pace::work_to_add);
    copy->group(name).copy_from(original);
  }
  copy->history_ = history_;
  copy->size_ = size_;
  return copy;
}

bool EventStream::release_some(size_t pieces) {
  for (; pieces > 0 && !nodes_.empty(); --pieces) erase_node(nodes_.size() - 1);
  while (!groups_.empty() && groups_.begin()->second.release_some(pieces) && pieces > 0) {
    erase_group(groups_.begin()->first);
    --pieces;
  }
  return nodes_.empty() && groups_.empty();
}

Value* EventStream::move_object(Mover& mover) {
  return groups_.size() <= most_links_to_moved ? mover.moved(this) : this;
}

bool EventStream::move_parts(Mover& mover, MoveCursor& cursor) {
  if (cursor.stage == 0) {
    if (!nodes_.move_some(mover, cursor.place, [&](StreamNode& node) { node.move(mover); }))
      return false;
    cursor.stage = 1;
  }
  return move_by_name(groups_, cursor.group, mover, [&](auto& group) {
    if (must_move(*group, mover)) group = move_element(groups_, group);
    return group->second.move_some(mover, cursor);
  });
}

size_t EventStream::nodes_up_to(StreamId id) const {
  return nodes_.count_before([&](const StreamNode& node) { return node.base_id() <= id; });
}

std::optional<StreamEntry> EventStream::first_in(StreamIdRange range) const {
  std::optional<StreamEntry> found;
  walk(range, [&](const StreamEntry& entry) {
    found = entry;
    return false;
  });
  return found;
}

std::optional<StreamEntry> EventStream::last() const {
  if (size_ == 0) return std::nullopt;
  StreamEntry found;
  nodes_[nodes_.size() - 1].walk([&](const StreamEntry& entry) {
    found = entry;
    return true;
  });
  return found;
}

void EventStream::append(StreamId id, StreamFields fields, StreamNodeLimits limits) {
  size_t bytes = 0;
  for (const std::string_view word : fields) bytes += word.size();
  const Attempt::Step step(bytes);
  StreamNode* tail = nodes_.empty() ? nullptr : &nodes_[nodes_.size() - 1];
  // The last ID can have been set back below entries that were deleted from the tail.
  if (tail != nullptr && tail->top_id() < id && has_room(*tail, fields, limits)) {
    content_bytes_ -= tail->bytes();
    tail->append(id, fields);
    content_bytes_ += tail->bytes();
  } else {
    const StreamNode node = StreamNode::create(id, fields);
    nodes_.insert(nodes_.size(), node);
    content_bytes_ += node.bytes();
  }
  ++size_;
  if (history_.entries_added < History::most_entries_added) ++history_.entries_added;
  history_.last_id = id;
}

void EventStream::erase_node(size_t rank) {
  const StreamNode node = nodes_[rank];
  nodes_.erase(rank);
  size_ -= node.live_entries();
  content_bytes_ -= node.bytes();
  node.destroy();
}

void EventStream::erase_entry(size_t rank, const StreamEntry& entry) {
  StreamNode& node = nodes_[rank];
  content_bytes_ -= node.bytes();
  node.erase(entry);
  content_bytes_ += node.bytes();
  --size_;
  if (node.live_entries() == 0) erase_node(rank);
}

bool EventStream::erase(StreamId id) {
  const auto entry = find(id);
  if (!entry) return false;
  erase_entry(nodes_up_to(id) - 1, *entry);
  history_.max_deleted_id = std::max(history_.max_deleted_id, id);
  return true;
}

size_t EventStream::work_to_trim(const StreamTrim& trim) const {
  if (size_ == 0) return 0;
  const size_t entries_per_node = size_ / nodes_.size();
  const size_t over_length =
      (size_ - std::min<uint64_t>(size_, trim.max_length)) / entries_per_node;
  const size_t nodes = std::max(over_length, nodes_up_to(trim.min_id));
  return std::min<uint64_t>(nodes, trim.most_entries / entries_per_node) * work_per_trimmed_node;
}

size_t EventStream::trim(const StreamTrim& trim) {
  const size_t size_before = size_;
  while (size_ > 0) {
    const StreamNode& node = nodes_[0];
    if (size_before - size_ + node.live_entries() > trim.most_entries) break;
    if (size_ - node.live_entries() >= trim.max_length || node.top_id() < trim.min_id) {
      erase_node(0);
      Pace::step_of_edit(work_per_trimmed_node);
      continue;
    }
    if (trim.whole_nodes_only) break;
    const StreamEntry oldest = node.first();
    if (size_ <= trim.max_length && oldest.id() >= trim.min_id) break;
    erase_entry(0, oldest);
  }
  return size_before - size_;
}

const ConsumerGroup* EventStream::find_group(std::string_view name) const {
  const auto found = groups_.find(name);
  return found == groups_.end() ? nullptr : &found->second;
}

ConsumerGroup& EventStream::group(std::string_view name) {
  if (const auto found = groups_.find(name); found != groups_.end()) return found->second;
  content_bytes_ += bytes_by_name<ConsumerGroup>(name);
  return groups_.try_emplace(MovableString(name), content_bytes_).first->second;
}

void EventStream::erase_group(std::string_view name) {
  const auto found = groups_.find(name);
  size_t everything = SIZE_MAX;
  found->second.release_some(everything);
  content_bytes_ -= bytes_by_name<ConsumerGroup>(name);
  groups_.erase(found);
}

std::unique_ptr<Value> EventStream::take_group(std::string_view name) {
  auto husk = std::make_unique<EventStream>();
  content_bytes_ -= bytes_by_name<ConsumerGroup>(name);
  husk->content_bytes_ += bytes_by_name<ConsumerGroup>(name);
  const auto moved = husk->groups_.insert(groups_.extract(groups_.find(name))).position;
  moved->second.move_account_to(husk->content_bytes_);
  return husk;
}

bool EventStream::sweep(size_t pieces) {
  for (auto& [name, group] : groups_) {
    if (!group.sweep(pieces)) return false;
  }
  return true;
}

/// Whether an entry at or after `id` was deleted from among those that remain.
bool EventStream::has_gap_from(StreamId id) const {
  const StreamId deleted = history_.max_deleted_id;
  return size_ > 0 && !deleted.is_zero() && deleted >= id && deleted >= first_id();
}

/// Known only at the stream's ends, since entries are not numbered.
std::optional<int64_t> EventStream::entries_added_up_to(StreamId id) const {
  const uint64_t added = history_.entries_added;
  if (added == 0 || id == history_.last_id) return added;
  if (id > history_.last_id) return std::nullopt;
  if (size_ == 0) return added;
  if (has_gap_from({}) || id > first_id()) return std::nullopt;
  return added - size_ + (id == first_id() ? 1 : 0);
}

void EventStream::advance(ConsumerGroup& group, StreamId id) const {
  if (group.entries_read && *group.entries_read < INT64_MAX && !has_gap_from(id)) {
    ++*group.entries_read;
  } else {
    group.entries_read = entries_added_up_to(id);
  }
  group.last_delivered = id;
}

std::optional<int64_t> EventStream::lag_of(const ConsumerGroup& group) const {
  if (history_.entries_added == 0) return 0;
  const bool is_count_valid = group.entries_read && !has_gap_from(group.last_delivered);
  const auto read = is_count_valid ? group.entries_read : entries_added_up_to(group.last_delivered);
  if (!read) return std::nullopt;
  return history_.entries_added - static_cast<uint64_t>(*read);
}

}  // namespace miniredis
