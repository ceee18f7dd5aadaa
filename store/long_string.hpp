#pragma once

#include <span>

#include "base/shared_bytes.hpp"
#include "store/value.hpp"

namespace miniredis {

/// A string that does not fit in its entry's cell.
class LongString final : public Value {
 public:
  /// `start`, then zeros up to `size`.
  LongString(std::string_view start, size_t size);
  /// Takes over `size` bytes that came from `malloc`.
  LongString(std::unique_ptr<char, void (*)(void*)> bytes, size_t size);
  LongString(const LongString&) = delete;
  LongString& operator=(const LongString&) = delete;
  ~LongString() override;

  static size_t bytes_for(size_t size);

  /// Writing to them needs `unshare` first.
  std::span<char> contents() const { return {data_, size_}; }

  /// The bytes stay as they are now for as long as the result is kept.
  SharedText share(const SharedBytes::Tally& orphans) const;
  /// Leaves the bytes to those who still have them, and goes on with a copy.
  void unshare();
  /// Adds zeros. The allocator's size classes grow geometrically, so appending is linear overall.
  void grow_to(size_t size);

  ValueType type() const override { return ValueType::string; }
  std::string_view encoding() const override { return "raw"; }
  size_t bytes() const override { return bytes_for(size_); }
  bool empty() const override { return false; }
  std::unique_ptr<Value> clone() const override;
  bool release_some(size_t pieces) override;

 private:
  bool take_back();

  char* data_;
  size_t size_;
  size_t capacity_;
  size_t returned_bytes_ = 0;
  mutable std::shared_ptr<SharedBytes> shared_;  ///< If there is one, it owns the data.
};

}  // namespace miniredis
