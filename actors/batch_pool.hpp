#pragma once

#include <vector>

#include "keyspace/core/batch.hpp"

namespace miniredis {

/// Used batches, shared by the connections of one loop, so that a busy connection allocates no
/// buffers and an idle one holds none.
class BatchPool {
 public:
  BatchPtr take() {
    if (spare_.empty()) return std::make_shared<Batch>();
    BatchPtr batch = std::move(spare_.back());
    spare_.pop_back();
    spare_bytes_ -= bytes_of(*batch);
    return batch;
  }

  void give_back(BatchPtr batch) {
    batch->requests.clear();
    batch->next = 0;
    if (spare_bytes_ + bytes_of(*batch) > most_spare_bytes) return;
    spare_bytes_ += bytes_of(*batch);
    spare_.push_back(std::move(batch));
  }

 private:
  static constexpr size_t most_spare_bytes = size_t{1} << 20;

  static size_t bytes_of(const Batch& batch) {
    return sizeof batch + batch.replies.capacity() + batch.requests.table_bytes();
  }

  std::vector<BatchPtr> spare_;
  size_t spare_bytes_ = 0;
};

}  // namespace miniredis
