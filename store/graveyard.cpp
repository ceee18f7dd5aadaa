#include "store/graveyard.hpp"

namespace miniredis {
namespace {

constexpr size_t pieces_at_once = 64;
constexpr size_t pieces_per_step = 512;
constexpr size_t bytes_per_piece = 8192;
constexpr size_t keys_fetched_together = 32;

}  // namespace

void Graveyard::dispose(std::unique_ptr<Value> value, When when) {
  if (EntryKeeper* keeper = entries_.keeper(); keeper != nullptr && keeper->retains(*value)) {
    value_bytes_ += value->bytes();
    retained_.emplace(value.get(), std::move(value));
    return;
  }
  if (when == When::now_if_small && release_some(*value, pieces_at_once)) return;
  value_bytes_ += value->bytes();
  values_.push_back(std::move(value));
}

/// True if what is left may be destroyed at once.
bool Graveyard::release_some(Value& value, size_t pieces) {
  const size_t before = value.bytes();
  const bool is_done = value.release_some(pieces);
  released_bytes_ += before - (is_done ? 0 : std::min(before, value.bytes()));
  return is_done;
}

void Graveyard::release(const Value* value) {
  auto retained = retained_.extract(value);
  if (retained.empty()) return;
  value_bytes_ -= value->bytes();
  bury(std::move(retained.mapped()));
}

void Graveyard::free_some() {
  if (!values_.empty()) {
    Value& value = *values_.back();
    value_bytes_ -= value.bytes();
    if (release_some(value, pieces_per_step)) {
      values_.pop_back();
      ++freed_objects_;
    } else {
      value_bytes_ += value.bytes();
    }
  } else if (can_sweep()) {
    sweep_some();
  } else if (!tables_.empty()) {
    free_some_of(*tables_.back());
  }
}

void Graveyard::sweep(Handle stream) {
  unswept_.push_back({entries_[stream].table(), std::string(entries_[stream].key())});
}

Handle Graveyard::find(const Unswept& stream) const {
  const Table* table = entries_.table(stream.table);
  const Handle handle =
      table == nullptr ? no_handle : entries_.find(*table, stream.key, entries_.hash(stream.key));
  return handle != no_handle && entries_[handle].type() == ValueType::stream ? handle : no_handle;
}

/// This changes nothing that can be seen, so a snapshot need not hear of it.
void Graveyard::sweep_some() {
  const Handle handle = find(unswept_.back());
  if (handle == no_handle) return unswept_.pop_back();
  const size_t bytes_before = entries_.bytes(handle);
  if (entries_[handle].value()->sweep(pieces_per_step)) unswept_.pop_back();
  entries_.remeasure(handle, bytes_before);
  released_bytes_ += bytes_before - std::min(bytes_before, entries_.bytes(handle));
}

void Graveyard::free_some_of(Table& table) {
  size_t keys = 0;
  for (size_t pieces = 0; pieces < pieces_per_step && !table.index.empty(); ++freed_objects_) {
    if (keys++ % keys_fetched_together == 0) {
      table.index.preview_taking(keys_fetched_together,
                                 [this](Handle handle) { entries_.prefetch(handle); });
    }
    std::unique_ptr<Value> value = entries_.destroy_any(table);
    pieces += value ? pieces_at_once / 8 + value->bytes() / bytes_per_piece : 1;
    bury(std::move(value));
    if (is_held_back()) pieces = pieces_per_step;
  }
  if (!table.index.empty()) return;
  entries_.remove_empty_table(table);
  tables_.pop_back();
}

size_t Graveyard::pending_objects() const {
  size_t count = values_.size() + retained_.size() + unswept_.size();
  for (const Table* table : tables_) count += table->index.size();
  return count;
}

}  // namespace miniredis
