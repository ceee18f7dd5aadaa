#pragma once

#include <cstdint>
#include <string_view>

#include "store/value.hpp"

namespace miniredis {

/// What happened to a key, in the terms of keyspace notifications.
struct Change {
  /// The first six are the value types.
  enum class Family : uint8_t {
    string,
    list,
    set,
    zset,
    hash,
    stream,
    generic,
    expired,
    evicted,
    created,
    missed  ///< No change: a read found nothing. See `Store::announce_misses`.
  };

  Family family = Family::generic;
  std::string_view name;
  /// Such as a stream's groups. It must be saved, but WATCH and client-side caches take no notice.
  bool is_bookkeeping = false;

  static constexpr Change to(ValueType type, std::string_view name) {
    return {static_cast<Family>(type), name};
  }
  static constexpr Change to_string(std::string_view name) { return {Family::string, name}; }
  static constexpr Change generic(std::string_view name) { return {Family::generic, name}; }
  static constexpr Change bookkeeping(ValueType type, std::string_view name = {}) {
    return {static_cast<Family>(type), name, true};
  }
  /// A change without a name makes no keyspace notification, but counts in every other way.
  static constexpr Change unannounced() { return {}; }
};

/// Hears of every change to the data. It must not change the data itself while it is being told.
class StoreObserver {
 public:
  virtual ~StoreObserver() = default;

  virtual void changed(int db, std::string_view key, Change change) = 0;
  /// The database is about to be flushed, or swapped with `other`.
  virtual void replacing(int db, int other) = 0;

  static constexpr int no_other = -1;
};

}  // namespace miniredis
