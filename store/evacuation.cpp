#include "store/evacuation.hpp"

#include <utility>

namespace miniredis {
namespace {

constexpr size_t entries_fetched_together = 24;
constexpr size_t cost_per_page = 100;
/// Its share of the buckets or nodes that lead to it.
constexpr size_t cost_per_block = Mover::look_cost + Mover::fetch_cost / 3;

}  // namespace

Evacuation::Evacuation(Store& store, Mover mover)
    : entries_(store.entries_),
      mover_(std::move(mover)),
      expected_cost_(heap_.usage().blocks * cost_per_block) {
  for (const NamespaceHoldings& name_space : entries_.namespaces())
    expected_cost_ += name_space.total().keys * Mover::fetch_cost;
}

Evacuation::~Evacuation() {
  while (heap_.reprieve_page()) {
  }
}

void Evacuation::work_some() {
  ++steps_taken_;
  for (mover_.begin_step(); !mover_.is_spent() && !is_finished();) {
    if (phase_ == Phase::condemning) {
      condemn_page();
    } else if (!unfinished_.empty()) {
      continue_value();
    } else if (phase_ == Phase::walking) {
      visit_entries();
    } else {
      mover_.spend(cost_per_page);
      if (heap_.reprieve_page()) {
        ++reprieved_pages_;
      } else {
        phase_ = Phase::finished;
      }
    }
  }
}

void Evacuation::condemn_page() {
  mover_.spend(cost_per_page);
  if (const auto condemned = heap_.condemn_page(size_class_)) {
    mover_.add_condemned(condemned->page);
    expected_cost_ += cost_per_page + Mover::cost_of_moving(condemned->blocks, condemned->bytes);
    ++condemned_pages_;
  } else {
    phase_ = condemned_pages_ > 0 || mover_.moves_everything() ? Phase::walking : Phase::finished;
  }
}

void Evacuation::visit_entries() {
  found_.clear();
  // Tables go by their ids, which no swap or flush changes.
  while (found_.size() < entries_fetched_together && table_ < max_tables) {
    const Table* table = entries_.table(static_cast<TableId>(table_));
    const auto note = [this](Handle handle) {
      __builtin_prefetch(entries_.pages().address(handle));
      found_.push_back(handle);
    };
    cursor_ = table != nullptr ? table->index.scan(cursor_, note) : 0;
    if (cursor_ == 0) ++table_;
  }
  if (table_ == max_tables) phase_ = Phase::reprieving;
  for (const Handle handle : found_) __builtin_prefetch(entries_[handle].value());
  for (const Handle handle : found_) {
    mover_.spend(Mover::fetch_cost);
    Value* const value = entries_.move_key_and_object(handle, mover_);
    MoveCursor cursor;
    if (value == nullptr || (!mover_.is_spent() && value->move_parts(mover_, cursor))) continue;
    const Entry entry = entries_[handle];
    unfinished_.push_back({entry.table(), entries_.hash(entry.key()), value, std::move(cursor)});
  }
}

void Evacuation::continue_value() {
  mover_.spend(Mover::fetch_cost);
  Unfinished& rest = unfinished_.back();
  const Table* table = entries_.table(rest.table);
  const auto has_value = [&](Handle at) { return entries_[at].value() == rest.value; };
  const Handle* handle = table != nullptr ? table->index.find(rest.key_hash, has_value) : nullptr;
  if (handle == nullptr || entries_.must_stay(*handle) ||
      entries_[*handle].value()->move_parts(mover_, rest.cursor)) {
    unfinished_.pop_back();
  }
}

}  // namespace miniredis
