#include "store/slot.hpp"

#include "base/assert.hpp"
#include "base/attempt.hpp"
#include "store/expansion.hpp"
#include "store/store.hpp"

namespace miniredis {
namespace {

constexpr size_t most_compressed_reads_noted = 4096;

Payload string_payload(std::string_view start, size_t size) {
  if (size <= Entry::longest_inline_string) return {start, size};
  return {.value = new LongString(start, size)};
}

}  // namespace

NamespaceId Slot::name_space() const {
  return exists() ? store_->entries_.namespace_of(handle_)
                  : store_->namespaces_.namespace_of(table_->db, key_);
}

size_t Slot::bytes() const { return exists() ? store_->entries_.bytes(handle_) : 0; }

size_t Slot::growth_as_string(size_t size, bool has_deadline) const {
  const size_t wanted = Entries::bytes_for_string(key_.size(), size, has_deadline);
  return wanted - std::min(wanted, bytes());
}

size_t Slot::growth_if_expanded() const {
  return is_compressed() ? store_->entries_.growth_if_expanded(handle_) : 0;
}

bool Slot::shares_dictionaries_with(const Slot& other) const {
  return table_ == other.table_ && name_space() == other.name_space();
}

size_t Slot::growth_if_given_to(const Slot& target) const {
  return is_compressed() && !shares_dictionaries_with(target) ? growth_if_expanded() : 0;
}

Entry Slot::expanded_entry() const {
  if (!expansion_) {
    expansion_ = std::make_shared<const Expansion>(entry_, store_->entries_.dictionaries());
    if (store_->compressed_reads_.size() < most_compressed_reads_noted)
      store_->compressed_reads_.push_back(handle_);
  }
  return expansion_->entry();
}

void Slot::make_plain() { point_at(store_->entries_.expand(handle_, name_space())); }

void Slot::announce(Change change) const {
  Attempt::commit();
  store_->observer_.changed(table_->db, key_, change);
}

void Slot::point_at(Handle handle) {
  handle_ = handle;
  entry_ = exists() ? store_->entries_[handle] : Entry(nullptr);
  expansion_.reset();
}

void Slot::put(const Payload& payload, Millis deadline) {
  Attempt::commit();
  Entries& entries = store_->entries_;
  if (!exists())
    return point_at(entries.create(*table_, name_space(), key_, hash_, payload, deadline));
  std::unique_ptr<Value> displaced;
  point_at(entries.rewrite(handle_, name_space(), payload, deadline, displaced));
  store_->graveyard_.bury(std::move(displaced));
}

void Slot::put_and_announce(const Payload& payload, Millis deadline) {
  const bool existed = exists();
  put(payload, deadline);
  if (!existed) announce({Change::Family::created, "new"});
}

void Slot::set_string(std::string_view text, Millis deadline, Change change) {
  put_and_announce(string_payload(text, text.size()), deadline);
  announce(change);
}

void Slot::set(std::unique_ptr<Value> value, Millis deadline, Change change) {
  const std::optional<CellForm> form = value->cell_form();
  put_and_announce(form ? Payload{.form = form} : Payload{.value = value.release()}, deadline);
  announce(change);
}

std::span<char> Slot::edit_string(size_t size, Change change) {
  if (is_compressed()) make_plain();
  const std::string_view old = string().value_or("");
  if (exists() && (size <= old.size() || entry_.value() != nullptr)) {
    const size_t bytes_before = store_->entries_.begin_edit(handle_);
    if (auto* text = static_cast<LongString*>(entry_.value()))
      size > old.size() ? text->grow_to(size) : text->unshare();
    store_->entries_.remeasure(handle_, bytes_before);
  } else {
    put_and_announce(string_payload(old, size), deadline());
  }
  announce(change);
  return store_->entries_.writable_string(handle_);
}

void Slot::put_quietly(std::unique_ptr<Value> value) {
  put({.value = value.release()}, deadline());
}

void Slot::put_quietly(CellForm form) { put({.form = form}, deadline()); }

size_t Slot::begin_edit() const {
  const size_t bytes_before = exists() ? store_->entries_.begin_edit(handle_) : 0;
  Attempt::commit_to_copies_of_input(1);
  return bytes_before;
}

void Slot::settle_value(size_t bytes_before) {
  store_->entries_.remeasure(handle_, bytes_before);
  const Value& value = *entry_.value();
  if (value.empty()) return discard_emptied();
  // Well under the limit, so that a queue which hovers there does not move in and out.
  const std::optional<CellForm> form = value.cell_form();
  if (form && form->length <= CellForm::most_bytes / 2 && !store_->entries_.is_held(handle_))
    put_quietly(*form);
}

void Slot::discard_emptied() {
  if (exists()) store_->graveyard_.bury(remove());
}

void Slot::announce_edit(bool is_announced, bool is_explained) const {
  if (!exists()) {
    if (is_announced) announce(Change::generic("del"));
  } else if (!is_announced) {
    announce({Change::Family::created, "new"});
    announce(Change::unannounced());
  } else if (!is_explained) {
    announce(Change::bookkeeping(type()));
  }
}

void Slot::set_deadline(Millis deadline, Change change) {
  MINIREDIS_ASSERT(exists());
  put(Payload::of(entry_), deadline);
  announce(change);
}

std::unique_ptr<Value> Slot::remove() {
  Attempt::commit();
  auto value = store_->entries_.destroy(handle_, hash_, AccessEvent::Kind::freed);
  point_at(no_handle);
  return value;
}

bool Slot::erase(Change change) {
  if (!exists()) return false;
  store_->graveyard_.bury(remove());
  announce(change);
  return true;
}

void Slot::copy_to(Slot& target) const {
  MINIREDIS_ASSERT(exists() && target.handle_ != handle_);
  Payload payload =
      Payload::of(is_compressed() && shares_dictionaries_with(target) ? entry_ : plain_entry());
  if (payload.value != nullptr) payload.value = payload.value->clone().release();
  // A copy in slices gives the compactor time to move a target in another database.
  target.point_at(store_->entries_.find(*target.table_, target.key_, target.hash_));
  store_->graveyard_.bury(target.exists() ? target.remove() : nullptr);
  target.put_and_announce(payload, deadline());
}

void Slot::move_to(Slot& target) {
  MINIREDIS_ASSERT(exists() && target.handle_ != handle_);
  if (entry_.value() == nullptr) {
    copy_to(target);
    remove();
    return;
  }
  const Millis kept_deadline = deadline();
  store_->graveyard_.bury(target.exists() ? target.remove() : nullptr);
  target.put_and_announce({.value = remove().release()}, kept_deadline);
}

void Slot::set_idle_seconds(uint32_t seconds) const {
  store_->journal().record(AccessEvent{handle_, seconds, AccessEvent::Kind::aged});
}

void Slot::set_frequency(uint8_t counter) const {
  store_->journal().record(AccessEvent{handle_, counter, AccessEvent::Kind::counted});
}

}  // namespace miniredis
