#include "store/snapshot/snapshot_walk.hpp"

#include <algorithm>
#include <new>

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "base/memory_reserve.hpp"
#include "store/expansion.hpp"

namespace miniredis {
namespace {

constexpr size_t keys_per_step = 256;
constexpr size_t bytes_per_step = size_t{16} * 1024;
constexpr size_t smallest_large_collection = size_t{32} * 1024;
constexpr size_t smallest_large_string = size_t{256} * 1024;

/// The backlog may be this share of the data, within bounds. The walk itself keeps to a part of
/// that, so that writers are held back only when they alone outrun the disk.
constexpr size_t backlog_share = 32;
constexpr size_t least_backlog_limit = 4 * RecordQueue::chunk_bytes;
constexpr size_t most_backlog_limit = size_t{64} << 20;
constexpr size_t most_lead = size_t{2} << 20;

size_t lead_within(size_t backlog_limit) { return std::min(backlog_limit / 2, most_lead); }

bool is_large(const Value* value) {
  if (value == nullptr) return false;
  return value->bytes() >=
         (value->type() == ValueType::string ? smallest_large_string : smallest_large_collection);
}

}  // namespace

SnapshotWalk::SnapshotWalk(Store& store, const WallOffset& wall, rdb::Chunk head)
    : store_(store),
      wall_(wall),
      saved_mark_(store.entries_.flip_mark()),
      used_at_start_(store.used_bytes()),
      backlog_limit_(
          std::clamp(used_at_start_ / backlog_share, least_backlog_limit, most_backlog_limit)),
      copies_(store.entries_.dictionaries()) {
  MINIREDIS_ASSERT(store.entries_.keeper() == nullptr);
  store.entries_.set_keeper(this);
  records_->add_ready(std::move(head));
  databases_.fill(Table::flushed);
  for (const Table* table : store.databases_) {
    if (table->index.empty()) continue;
    databases_[table->id] = table->db;
    tables_.insert(tables_.begin(), table->id);
    total_keys_ += table->index.size();
    rdb::Writer& out = records_->begin_record(table->db);
    out.tag(rdb::Tag::database_sizes);
    out.length(table->index.size());
    out.length(table->expiring_keys);
  }
  records_->flush();
}

SnapshotWalk::~SnapshotWalk() { store_.entries_.set_keeper(nullptr); }

bool SnapshotWalk::has_work() const {
  if (is_finished()) return false;
  return !records_ || (!has_failed_ && records_->queued_bytes() < lead_within(backlog_limit_));
}

bool SnapshotWalk::is_behind() const {
  return records_ && backlog_bytes() >= lead_within(backlog_limit_);
}

bool SnapshotWalk::holds_back_writes() const {
  if (!records_) return false;
  // What was deleted is freed at the disk's pace, so it may be replaced no faster.
  return backlog_bytes() > backlog_limit_ ||
         (!store_.graveyard_.empty() && store_.used_bytes() > used_at_start_ + backlog_limit_);
}

/// This is no `Attempt`, since a snapshot is worth the whole reserve.
template <class Work>
void SnapshotWalk::write_or_fail(Work work) {
  if (has_failed_) return;
  const Attempt::Interlude interlude;
  try {
    work();
  } catch (const std::bad_alloc&) {
    fail();
    refill_memory_reserve();
  }
}

void SnapshotWalk::work_some() {
  MINIREDIS_ASSERT(records_ || pins_.empty());
  if (pins_.empty() && copies_.empty()) return scan_some();
  write_or_fail([this] {
    if (pins_.empty()) return write_some_copies();
    if (open_value_ == nullptr) open_next_pin();
    write_piece();
  });
}

void SnapshotWalk::scan_some() {
  const Entries& entries = store_.entries_;
  size_t bytes = 0;
  for (size_t keys = 0; keys < keys_per_step && bytes < bytes_per_step && !tables_.empty();) {
    // A flushed table may be gone by now. If its id is in use again, all it holds is marked.
    const Table* table = entries.table(tables_.back());
    const bool is_needed = table != nullptr && (records_ || table->db != Table::flushed);
    found_.clear();
    // Buckets are read ahead so that the waits for their entries overlap.
    for (size_t buckets = 0; is_needed && buckets < 4; ++buckets) {
      cursor_ = table->index.scan(cursor_, [&](Handle handle) {
        entries.prefetch(handle);
        found_.push_back(handle);
      });
      if (cursor_ == 0) break;
    }
    if (is_needed) table->index.prefetch(cursor_);
    for (const Handle handle : found_) bytes += save(entries[handle]);
    keys += found_.size() + 1;
    if (!is_needed) cursor_ = 0;
    if (cursor_ == 0) tables_.pop_back();
  }
  MINIREDIS_ASSERT(!tables_.empty() || !records_ || saved_keys_ == total_keys_);
}

/// Returns how many bytes that took.
size_t SnapshotWalk::save(Entry entry) {
  const int db = databases_[entry.table()];
  if (entry.mark() == saved_mark_ || db == Table::flushed) return 0;
  entry.set_mark(saved_mark_);
  // Only an entry that was there at the start can lack the mark.
  MINIREDIS_ASSERT(saved_keys_ < total_keys_);
  ++saved_keys_;
  // Loading would drop a key that is due, so expiry never has to wait for the disk.
  if (!records_ || entry.is_due(store_.now())) return 0;
  size_t bytes = 0;
  write_or_fail([&] { bytes = write_or_pin(entry, db); });
  return bytes;
}

size_t SnapshotWalk::write_or_pin(Entry entry, int db) {
  // A key is copied whole, and a long one must not leave the reserve empty.
  const size_t most_bytes = entry.key().size() + 2 * smallest_large_string;
  const bool has_long_key = entry.key().size() >= Attempt::smallest_checked;
  if (has_long_key && !can_allocate(most_bytes)) throw std::bad_alloc();
  if (is_large(entry.value())) {
    MINIREDIS_ASSERT(!pins_.contains(entry.value()));
    pins_.emplace(entry.value(),
                  Pin{db, std::string(entry.key()), entry.deadline(), store_.pin(*entry.value())});
    pin_order_.push_back(entry.value());
    return 0;
  }
  if (entry.is_compressed() && !has_long_key && is_behind()) {
    copies_.add(db, entry);
    return 0;
  }
  rdb::Writer& out = records_->begin_record(db);
  const size_t start = out.size();
  if (has_long_key) out.reserve(start + most_bytes);
  write_key(out, entry.type(), entry.key(), entry.deadline());
  rdb::write_value(out, PlainEntry(entry, store_.entries_.dictionaries()).get());
  const size_t bytes = out.size() - start;
  records_->end_record();
  return bytes;
}

void SnapshotWalk::write_key(rdb::Writer& out, ValueType type, std::string_view key,
                             Millis deadline) const {
  if (deadline != no_deadline) {
    out.tag(rdb::Tag::deadline_millis);
    out.little_endian(wall_.to_unix(deadline));
  }
  out.tag(rdb::tag_of(type));
  out.string(key);
}

void SnapshotWalk::write_some_copies() {
  for (size_t bytes = 0; bytes < bytes_per_step && !copies_.empty(); copies_.drop_first()) {
    const CompressedCopies::Copy& copy = copies_.first();
    rdb::Writer& out = records_->begin_record(copy.db);
    write_key(out, copy.type, copy.key, copy.deadline);
    rdb::write_value(out, Expansion(copy.form(), store_.entries_.dictionaries()).entry());
    records_->end_record();
    bytes += copy.form().plain_size;
  }
}

void SnapshotWalk::open_next_pin() {
  MINIREDIS_ASSERT(!encoder_ && pin_order_.size() >= pins_.size());
  while (!pins_.contains(pin_order_.front())) pin_order_.pop_front();
  open_value_ = pin_order_.front();
  pin_order_.pop_front();
  const Pin& pin = pins_.at(open_value_);
  write_key(records_->begin_large_record(pin.db), open_value_->type(), pin.key, pin.deadline);
  encoder_ = rdb::encoder_of(*open_value_);
}

void SnapshotWalk::write_piece() {
  rdb::Writer& out = records_->large_record();
  if (out.has_borrowed()) {
    out.copy_borrowed(RecordQueue::chunk_bytes);
  } else if (encoder_->write_some(out, bytes_per_step)) {
    encoder_.reset();
  }
  if (encoder_ || out.has_borrowed()) return records_->end_piece();
  records_->end_large_record();
  unpin(*std::exchange(open_value_, nullptr));
}

void SnapshotWalk::write_at_once(const Value& value) {
  if (&value == open_value_) {
    while (open_value_ != nullptr) write_piece();
    return;
  }
  const Pin& pin = pins_.at(&value);
  rdb::Writer& out = records_->begin_record(pin.db);
  write_key(out, value.type(), pin.key, pin.deadline);
  rdb::encoder_of(value)->write_some(out, SIZE_MAX);
  records_->end_record();
  unpin(value);
}

void SnapshotWalk::unpin(const Value& value) {
  pins_.erase(&value);
  ++large_values_written_;
  store_.graveyard_.release(&value);
}

void SnapshotWalk::abandon() {
  records_.reset();
  copies_.clear();
  encoder_.reset();
  open_value_ = nullptr;
  for (const auto& [value, pin] : std::exchange(pins_, {})) store_.graveyard_.release(value);
}

bool SnapshotWalk::must_wait_for(Entry entry) {
  if (!is_large(entry.value())) return false;
  save(entry);
  if (!pins_.contains(entry.value())) return false;
  pin_order_.push_front(entry.value());
  return true;
}

void SnapshotWalk::before_replacing(Entry entry) { save(entry); }

void SnapshotWalk::before_editing(Entry entry) {
  save(entry);
  if (has_failed_ || pins_.empty() || !pins_.contains(entry.value())) return;
  // The record's buffer doubles as it grows.
  Attempt::expect(entry.value()->bytes() * 3);
  write_or_fail([&] { write_at_once(*entry.value()); });
}

bool SnapshotWalk::retains(const Value& value) {
  if (!pins_.contains(&value)) return false;
  pin_order_.push_front(&value);
  return true;
}

}  // namespace miniredis
