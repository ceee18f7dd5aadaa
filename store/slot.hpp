#pragma once

#include <memory>
#include <optional>
#include <span>

#include "base/assert.hpp"
#include "store/change.hpp"
#include "store/entry.hpp"

namespace miniredis {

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
/// of its old string; pointers to its collection last until the key is removed or replaced.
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
    return exists() ? std::optional(entry_.string()) : std::nullopt;
  }
  template <class T>
  const T* as() const {
    MINIREDIS_ASSERT(fits<T>());
    return exists() ? static_cast<const T*>(entry_.value()) : nullptr;
  }

  /// The key must exist.
  Entry entry() const {
    MINIREDIS_ASSERT(exists());
    return entry_;
  }
  ValueType type() const {
    MINIREDIS_ASSERT(exists());
    return entry_.type();
  }

  /// `no_deadline` if it has none or is missing.
  Millis deadline() const { return exists() ? entry_.deadline() : no_deadline; }
  /// As counted toward maxmemory, without its share of the index and tables. 0 if missing.
  size_t bytes() const;
  /// How much more memory it would take as a string of this size.
  size_t growth_as_string(size_t size, bool has_deadline) const;

  /// These replace any value and any deadline. `text` may be a view of stored data.
  void set_string(std::string_view text, Millis deadline, Change change);
  void set(std::unique_ptr<Value> value, Millis deadline, Change change);

  /// The key's string to write into, created or padded with zeros to at least `size`.
  std::span<char> edit_string(size_t size, Change change);

  /// The key's collection to change, made from `arguments` if the key is missing.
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

  void point_at(Handle handle);
  void put(const Payload& payload, Millis deadline);
  void put_and_announce(const Payload& payload, Millis deadline);
  void create_quietly(std::unique_ptr<Value> value);
  size_t begin_edit() const;
  void finish_edit(size_t bytes_before, bool is_announced, bool is_explained);
  std::unique_ptr<Value> remove();

  Store* store_;
  Table* table_;
  std::string_view key_;
  uint64_t hash_;
  Handle handle_ = no_handle;
  Entry entry_{nullptr};
};

/// A collection being changed in place. Say what became of it: an edit that says nothing counts as
/// bookkeeping, so none can escape the snapshots. When the edit ends, the memory is accounted for
/// and an emptied key is removed. Only one edit of a key may be open at a time.
template <class T>
class Edit {
 public:
  Edit(const Edit&) = delete;
  Edit& operator=(const Edit&) = delete;
  ~Edit() { slot_.finish_edit(bytes_before_, is_announced_, is_explained_); }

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

  Edit(Slot& slot, bool existed)
      : slot_(slot),
        value_(static_cast<T*>(slot.entry_.value())),
        bytes_before_(slot.begin_edit()),
        is_announced_(existed) {}

  Slot& slot_;
  T* value_;
  size_t bytes_before_;
  bool is_announced_;  ///< The observer knows that the key exists.
  bool is_explained_ = false;
};

template <class T, class... Arguments>
Edit<T> Slot::edit(Arguments&&... arguments) {
  MINIREDIS_ASSERT(fits<T>());
  const bool existed = exists();
  if (!existed) create_quietly(std::make_unique<T>(std::forward<Arguments>(arguments)...));
  return Edit<T>(*this, existed);
}

}  // namespace miniredis
