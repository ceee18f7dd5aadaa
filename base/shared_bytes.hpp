#pragma once

#include <atomic>
#include <cstdlib>
#include <memory>
#include <string_view>
#include <utility>

namespace miniredis {

/// A long value or message that several connections send, from any thread, without a copy each.
///
/// While a key holds it, it costs its readers nothing. After that it is an orphan, and counts in a
/// tally until the last of them is done with it.
class SharedBytes {
 public:
  using Tally = std::shared_ptr<std::atomic<size_t>>;

  /// Takes over memory that came from `malloc`.
  SharedBytes(char* data, size_t size, Tally orphans)
      : data_(data), size_(size), orphans_(std::move(orphans)) {}
  SharedBytes(const SharedBytes&) = delete;
  SharedBytes& operator=(const SharedBytes&) = delete;
  ~SharedBytes() {
    if (is_orphan_) *orphans_ -= size_;
    std::free(data_);
  }

  /// An orphan from the start. Null if the system has no memory for it.
  static std::shared_ptr<const SharedBytes> copy_of(std::string_view text, Tally orphans) {
    auto* const copy = static_cast<char*>(std::malloc(text.size()));
    if (copy == nullptr) return nullptr;
    auto made =
        std::make_shared<SharedBytes>(copy, text.copy(copy, text.size()), std::move(orphans));
    made->become_orphan();
    return made;
  }

  std::string_view view() const { return {data_, size_}; }

  void become_orphan() {
    if (!std::exchange(is_orphan_, true)) *orphans_ += size_;
  }
  /// For the last owner, who goes on to use the memory alone.
  void release() { data_ = nullptr; }

 private:
  char* data_;
  size_t size_;
  Tally orphans_;
  bool is_orphan_ = false;
};

/// All or part of some.
struct SharedText {
  std::shared_ptr<const SharedBytes> owner;
  std::string_view text;
};

}  // namespace miniredis
