#include "store/expiry/deadline_table.hpp"

#include <algorithm>
#include <queue>

namespace miniredis {
namespace {

/// Children per heap node. Four fit a cache line, and three nodes in four are then leaves.
constexpr size_t fan_out = 4;

/// Events whose lanes are fetched from memory together.
constexpr size_t prefetch_batch = 32;

/// The next deadline of one lane, in a walk that visits deadlines in order.
struct Lead {
  PackedDeadline deadline;
  const DeadlineLane* lane;
  NamespaceId name_space;
  uint8_t place;
  DeadlineLane::Places visited;

  friend bool operator>(const Lead& a, const Lead& b) { return a.deadline > b.deadline; }
};

}  // namespace

void DeadlineTable::apply(std::span<const DeadlineEvent> events) {
  while (!events.empty()) {
    const auto batch = events.first(std::min(events.size(), prefetch_batch));
    events = events.subspan(batch.size());
    for (const DeadlineEvent& event : batch) {
      if (const DeadlineLane* lane = lanes_.find(lane_of(event.handle)).lane) {
        __builtin_prefetch(lane);
        __builtin_prefetch(&lane->low.front());
        __builtin_prefetch(&lane->low.back());
      }
    }
    for (const DeadlineEvent& event : batch) {
      if (event.deadline == no_deadline) {
        clear(event.handle);
      } else {
        set(event.handle, event.name_space, pack_deadline(event.deadline));
      }
    }
  }
}

bool DeadlineTable::has_due(Millis now) const { return most_overdue(now) != nullptr; }

std::vector<Handle> DeadlineTable::take_due(Millis now, size_t limit) {
  const PackedDeadline packed_now = pack_deadline(now);
  std::vector<Handle> due;
  while (due.size() < limit) {
    const HeapNode* root = most_overdue(now);
    if (root == nullptr) break;
    // Neighbours tend to come due together, and then share one repair of the heap.
    const Found found = lanes_.find(root->lane);
    DeadlineLane& lane = *found.lane;
    for (unsigned step = 0; step < lane_width && due.size() < limit; ++step) {
      const unsigned place = (lane.soonest_place + step) % lane_width;
      if (lane.at(place) == 0 || lane.at(place) >= packed_now) continue;
      due.push_back(handle_in_lane(lane.number, place));
      lane.set(place, 0);
      --size_;
    }
    review(found);
  }
  return due;
}

std::vector<DeadlineEvent> DeadlineTable::soonest(NamespaceSet namespaces, size_t count) const {
  std::priority_queue<Lead, std::vector<Lead>, std::greater<>> leads;
  const auto enter = [&](NamespaceId name_space, size_t position) {
    if (position >= heaps_[name_space].size()) return;
    const HeapNode& node = heaps_[name_space][position];
    const DeadlineLane* lane = lanes_.find(node.lane).lane;
    __builtin_prefetch(lane);
    leads.push({node.deadline(), lane, name_space, 0, 0});
  };
  for (size_t number = 0; number < heaps_.size(); ++number) {
    const auto name_space = static_cast<NamespaceId>(number);
    if ((namespaces & namespace_bit(name_space)) != 0) enter(name_space, 0);
  }

  std::vector<DeadlineEvent> found;
  while (found.size() < count && !leads.empty()) {
    Lead lead = leads.top();
    leads.pop();
    const DeadlineLane& lane = *lead.lane;
    if (lead.visited == 0) {
      lead.place = lane.soonest_place;
      for (size_t child = 1; child <= fan_out; ++child) {
        enter(lead.name_space, lane.heap_position * fan_out + child);
      }
    }
    found.push_back(
        {handle_in_lane(lane.number, lead.place), lead.name_space, unpack_deadline(lead.deadline)});

    lead.visited |= static_cast<DeadlineLane::Places>(1U << lead.place);
    lead.place = static_cast<uint8_t>(lane.find_soonest(lead.visited));
    if (lead.place == lane_width) continue;
    lead.deadline = lane.at(lead.place);
    leads.push(lead);
  }
  return found;
}

void DeadlineTable::set(Handle handle, NamespaceId name_space, PackedDeadline deadline) {
  Found found = lanes_.find(lane_of(handle));
  if (found.lane != nullptr && found.group != name_space) {
    // The page has passed to another namespace, so this handle's old entry is gone.
    clear(handle);
    found = lanes_.find(lane_of(handle));
  }
  if (found.lane == nullptr) found = add_lane(lane_of(handle), name_space);

  DeadlineLane& lane = *found.lane;
  const unsigned place = place_in_lane(handle);
  const PackedDeadline soonest = lane.at(lane.soonest_place);
  if (lane.at(place) == 0) ++size_;
  lane.set(place, deadline);
  if (soonest == 0 || deadline < soonest) {
    file_under(found, place);
  } else if (place == lane.soonest_place) {
    review(found);
  }
}

void DeadlineTable::clear(Handle handle) {
  const Found found = lanes_.find(lane_of(handle));
  const unsigned place = place_in_lane(handle);
  if (found.lane == nullptr || found.lane->at(place) == 0) return;
  found.lane->set(place, 0);
  --size_;
  if (place == found.lane->soonest_place) review(found);
}

DeadlineTable::Found DeadlineTable::add_lane(uint32_t number, NamespaceId name_space) {
  if (name_space >= heaps_.size()) heaps_.resize(size_t{name_space} + 1);
  Heap& heap = heaps_[name_space];
  const Found found = lanes_.add(number, name_space);
  found.lane->heap_position = static_cast<uint32_t>(heap.size());
  heap_bytes_ -= heap.bytes();
  heap.push_back({});
  heap_bytes_ += heap.bytes();
  return found;
}

void DeadlineTable::remove_lane(Found found) {
  Heap& heap = heaps_[found.group];
  const size_t vacant = found.lane->heap_position;
  const HeapNode last = heap.back();
  heap_bytes_ -= heap.bytes();
  heap.pop_back();
  heap_bytes_ += heap.bytes();
  if (vacant < heap.size()) lanes_.find(last.lane).lane->heap_position = settle(heap, vacant, last);
  lanes_.remove(found.lane->number);
  if (heap_bytes_ == 0) heaps_ = std::vector<Heap>{};
}

void DeadlineTable::review(Found found) {
  const unsigned place = found.lane->find_soonest();
  if (place == lane_width) {
    remove_lane(found);
  } else {
    file_under(found, place);
  }
}

void DeadlineTable::file_under(Found found, unsigned soonest_place) {
  DeadlineLane& lane = *found.lane;
  lane.soonest_place = soonest_place % lane_width;
  const HeapNode node{lane.high[soonest_place], lane.low[soonest_place], lane.number};
  lane.heap_position = settle(heaps_[found.group], lane.heap_position, node);
}

uint32_t DeadlineTable::settle(Heap& heap, size_t position, HeapNode node) {
  const auto fill_from = [&](size_t source) {
    heap[position] = heap[source];
    lanes_.find(heap[position].lane).lane->heap_position = static_cast<uint32_t>(position);
    position = source;
  };
  while (position > 0 && heap[(position - 1) / fan_out].deadline() > node.deadline()) {
    fill_from((position - 1) / fan_out);
  }
  while (position * fan_out + 1 < heap.size()) {
    size_t least = position * fan_out + 1;
    const size_t end = std::min(least + fan_out, heap.size());
    for (size_t child = least + 1; child < end; ++child) {
      if (heap[child].deadline() < heap[least].deadline()) least = child;
    }
    if (heap[least].deadline() >= node.deadline()) break;
    fill_from(least);
  }
  heap[position] = node;
  return static_cast<uint32_t>(position);
}

const DeadlineTable::HeapNode* DeadlineTable::most_overdue(Millis now) const {
  const HeapNode* best = nullptr;
  PackedDeadline bound = pack_deadline(now);
  for (const Heap& heap : heaps_) {
    if (heap.empty() || heap[0].deadline() >= bound) continue;
    best = &heap[0];
    bound = best->deadline();
  }
  return best;
}

}  // namespace miniredis
