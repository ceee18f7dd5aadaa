#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <span>
#include <utility>

#include "base/assert.hpp"
#include "store/change.hpp"
#include "store/entry.hpp"
#include "store/view.hpp"

namespace miniredis {

class Expansion;
class Store;
struct Payload;
struct Table;
template <class T>
class Edit;

/// Stands for the string type in `Slot::fits`.
struct String {
  static constexpr ValueType kind = ValueType::string;
};

/// One key's place in a database, whether or not the key exists. This is the write path: each
/// change does the accounting and tells the other actors and the observer.
///
/// A slot lasts for one command. A change makes stale any other slot of the same key, and any view
/// of its old value. A compressed value is expanded when it is first read, and views of it last
/// only as long as the slot or a copy. Only a pointer to a stream lasts until the key is removed or
/// replaced.
class Slot {
 public:
  bool exists() const { return handle_ != no_handle; }
  std::string_view key() const { return key_; }
  Handle handle() const { return handle_; }
  NamespaceId name_space() const;

  /// True if the key is missing or holds a T.
  template <class T>
  bool fits() const {
    return !exists() || entry_.type() == T::kind;
  }

  /// The key must fit the type asked for.
  std::optional<std::string_view> string() const {
    MINIREDIS_ASSERT(fits<String>());
    return exists() ? std::optional(plain_entry().string()) : std::nullopt;
  }
  /// The same string's size, or 0.
  size_t string_size() const {
    return is_compressed() ? entry_.compressed_form().plain_size : string().value_or("").size();
  }
  /// A `View<T>`, or for a stream a plain pointer. Null if the key is missing.
  template <class T>
  auto as() const {
    MINIREDIS_ASSERT(fits<T>());
    if constexpr (LiesInCells<T>) {
      return exists() ? View<T>(plain_entry()) : View<T>();
    } else {
      return exists() ? static_cast<const T*>(entry_.value()) : nullptr;
    }
  }

  /// The key must exist. It is for its contents, and is never compressed.
  Entry entry() const {
    MINIREDIS_ASSERT(exists());
    return plain_entry();
  }
  ValueType type() const {
    MINIREDIS_ASSERT(exists());
    return entry_.type();
  }

  /// `no_deadline` if it has none or is missing.
  Millis deadline() const { return exists() ? entry_.deadline() : no_deadline; }
  /// As counted toward maxmemory, without its share of the index and tables. 0 if missing.
  size_t bytes() const;
  bool is_compressed() const { return exists() && entry_.is_compressed(); }
  /// What a change in place adds before it has begun, since it makes the value plain.
  size_t growth_if_expanded() const;
  /// The same for a copy or a move, which does so if the two keys cannot share a dictionary.
  size_t growth_if_given_to(const Slot& target) const;
  /// How much more memory it would take as a string of this size.
  size_t growth_as_string(size_t size, bool has_deadline) const;

  /// These replace any value and any deadline. `text` may be a view of stored data.
  void set_string(std::string_view text, Millis deadline, Change change);
  void set(std::unique_ptr<Value> value, Millis deadline, Change change);

  /// The key's string to write into, created or padded with zeros to at least `size`.
  std::span<char> edit_string(size_t size, Change change);

  /// The key's collection to change, made from `arguments` if the key is missing. Until the edit
  /// ends, read the key only through it.
  template <class T, class... Arguments>
  Edit<T> edit(Arguments&&... arguments);

  /// The key must exist. `no_deadline` makes it last.
  void set_deadline(Millis deadline, Change change);
  /// False if the key was missing.
  bool erase(Change change = Change::generic("del"));

  /// These give another key this one's value and deadline, and announce nothing but its creation.
  void copy_to(Slot& target) const;
  void move_to(Slot& target);

  /// For a command that makes more than one notification.
  void announce(Change change) const;

  /// Tell the LRU actor how a restored key had been used.
  void set_idle_seconds(uint32_t seconds) const;
  void set_frequency(uint8_t counter) const;

 private:
  friend class Store;
  template <class T>
  friend class Edit;

  Slot(Store& store, Table& table, std::string_view key, uint64_t hash)
      : store_(&store), table_(&table), key_(key), hash_(hash) {}

  Entry plain_entry() const { return entry_.is_compressed() ? expanded_entry() : entry_; }
  Entry expanded_entry() const;
  void make_plain();
  bool shares_dictionaries_with(const Slot& other) const;
  void point_at(Handle handle);
  void put(const Payload& payload, Millis deadline);
  void put_and_announce(const Payload& payload, Millis deadline);
  void put_quietly(std::unique_ptr<Value> value);
  void put_quietly(CellForm form);
  size_t begin_edit() const;
  void settle_value(size_t bytes_before);
  void discard_emptied();
  void announce_edit(bool is_announced, bool is_explained) const;
  std::unique_ptr<Value> remove();

  Store* store_;
  Table* table_;
  std::string_view key_;
  uint64_t hash_;
  Handle handle_ = no_handle;
  Entry entry_{nullptr};
  mutable std::shared_ptr<const Expansion> expansion_;
};

/// A collection being changed in place. Say what became of it: an edit that says nothing counts as
/// bookkeeping, so none can escape the snapshots. When the edit ends, the memory is accounted for
/// and an emptied key is removed. Only one edit of a key may be open at a time.
///
/// A small or new collection is changed as a draft in the edit itself. So it allocates nothing,
/// and its entry is written once, however many elements come and go.
template <class T>
class Edit {
 public:
  Edit(const Edit&) = delete;
  Edit& operator=(const Edit&) = delete;
  ~Edit() {
    draft_ ? settle_draft(*draft_) : slot_.settle_value(bytes_before_);
    slot_.announce_edit(is_announced_, is_explained_);
  }

  T* operator->() const { return value_; }
  T& operator*() const { return *value_; }

  void changed(std::string_view event) {
    if (!is_announced_) slot_.announce({Change::Family::created, "new"});
    is_announced_ = is_explained_ = true;
    slot_.announce(Change::to(T::kind, event));
  }
  void changed_nothing() { is_explained_ = true; }
  void changed_if(bool has_changed, std::string_view event) {
    has_changed ? changed(event) : changed_nothing();
  }
  /// For bookkeeping that has a notification. If it created the key, that is a change like any.
  void changed_bookkeeping(std::string_view event) {
    if (!is_announced_) return changed(event);
    is_explained_ = true;
    slot_.announce(Change::bookkeeping(T::kind, event));
  }

 private:
  friend class Slot;

  template <class... Arguments>
  explicit Edit(Slot& slot, Arguments... arguments)
      : slot_(slot), bytes_before_(slot.begin_edit()), is_announced_(slot.exists()) {
    if (slot.exists() && !slot.entry_.has_cell_form()) {
      value_ = static_cast<T*>(slot.entry_.value());
    } else if constexpr (LiesInCells<T>) {
      CellForm form = slot.exists() ? slot.entry_.cell_form() : CellForm{};
      std::copy_n(form.bytes, form.length, draft_bytes_.data());
      form.bytes = draft_bytes_.data();
      value_ = &draft_.emplace(form, arguments...);
    } else {
      slot.put_quietly(std::make_unique<T>(arguments...));
      value_ = static_cast<T*>(slot.entry_.value());
      bytes_before_ = slot.bytes();
    }
  }

  void settle_draft([[maybe_unused]] T& draft) {
    if constexpr (LiesInCells<T>) {
      if (draft.empty()) return slot_.discard_emptied();
      // What has no cell form borrows nothing.
      const std::optional<CellForm> form = draft.cell_form();
      form ? slot_.put_quietly(*form) : slot_.put_quietly(std::make_unique<T>(std::move(draft)));
    }
  }

  Slot& slot_;
  T* value_ = nullptr;
  size_t bytes_before_;
  bool is_announced_;  ///< The observer knows that the key exists.
  bool is_explained_ = false;
  std::optional<T> draft_;
  std::array<uint8_t, LiesInCells<T> ? CellForm::most_bytes : 0> draft_bytes_;
};

template <class T, class... Arguments>
Edit<T> Slot::edit(Arguments&&... arguments) {
  MINIREDIS_ASSERT(fits<T>());
  if (is_compressed()) make_plain();
  return Edit<T>(*this, std::forward<Arguments>(arguments)...);
}

}  // namespace miniredis
