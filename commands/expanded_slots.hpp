#pragma once

#include <vector>

#include "base/pace.hpp"
#include "store/slot.hpp"

namespace miniredis {

/// For a command that keeps views of many keys' values. It keeps the compressed ones expanded, and
/// counts that as the command's scratch.
class ExpandedSlots {
 public:
  /// After its value has been read.
  void keep(const Slot& slot) {
    if (!slot.is_compressed()) return;
    const size_t bytes = slot.bytes() + slot.growth_if_expanded();
    slots_.push_back(slot);
    bytes_ += bytes;
    Pace::step(Pace::work_for_bytes(bytes));
  }

  size_t bytes() const { return bytes_; }

 private:
  std::vector<Slot> slots_;
  size_t bytes_ = 0;
  Aside aside_{*this, Aside::Use::scratch};
};

}  // namespace miniredis
