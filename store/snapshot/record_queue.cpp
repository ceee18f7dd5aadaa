#include "store/snapshot/record_queue.hpp"

#include "base/assert.hpp"

namespace miniredis {
namespace {

/// Room for the record that takes a chunk past its size.
constexpr size_t reserved_bytes = RecordQueue::chunk_bytes * 5 / 4 - 1;

void select(rdb::Writer& out, int db) {
  out.reserve(reserved_bytes);
  out.tag(rdb::Tag::database);
  out.length(db);
}

}  // namespace

rdb::Writer& RecordQueue::begin_record(int db) {
  if (std::exchange(whole_db_, db) != db) select(whole_, db);
  return whole_;
}

void RecordQueue::cut_whole() {
  if (std::exchange(whole_db_, no_database) == no_database) return;
  if (!large_is_open_) return add_ready(whole_.take());
  held_bytes_ += whole_.footprint();
  held_.push_back(whole_.take());
}

rdb::Writer& RecordQueue::begin_large_record(int db) {
  MINIREDIS_ASSERT(!large_is_open_ && held_.empty());
  large_is_open_ = true;
  select(large_, db);
  return large_;
}

void RecordQueue::end_piece() {
  if (large_.size() < chunk_bytes) return;
  add_ready(large_.take());
  large_.reserve(reserved_bytes);
}

void RecordQueue::end_large_record() {
  MINIREDIS_ASSERT(large_is_open_ && !large_.has_borrowed());
  large_is_open_ = false;
  add_ready(large_.take());
  for (rdb::Chunk& chunk : std::exchange(held_, {})) add_ready(std::move(chunk));
  held_bytes_ = 0;
}

void RecordQueue::add_ready(rdb::Chunk chunk) {
  queued_bytes_ += chunk.footprint();
  ready_.push_back(std::move(chunk));
}

}  // namespace miniredis
