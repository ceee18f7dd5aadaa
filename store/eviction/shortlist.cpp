#include "store/eviction/shortlist.hpp"

#include <algorithm>

namespace miniredis {

std::vector<Handle> Shortlist::best() {
  trim();
  std::sort(entries_.begin(), entries_.end());
  entries_.erase(std::unique(entries_.begin(), entries_.end()), entries_.end());
  // The room that repeats took is open to any key again.
  if (entries_.size() < length_) cutoff_ = UINT64_MAX;

  std::vector<Handle> handles;
  handles.reserve(entries_.size());
  for (const Entry& entry : entries_) handles.push_back(entry.handle);
  return handles;
}

void Shortlist::trim() {
  if (entries_.size() <= length_) return;
  const auto first_dropped = entries_.begin() + static_cast<ptrdiff_t>(length_);
  std::nth_element(entries_.begin(), first_dropped, entries_.end());
  cutoff_ = first_dropped->score;
  entries_.erase(first_dropped, entries_.end());
}

}  // namespace miniredis
