#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "store/dictionaries.hpp"
#include "store/handle.hpp"

/// What the keyspace asks of the compressor, and hears back.
namespace miniredis {

/// The values that may share a dictionary: those of one namespace in one database, until that is
/// flushed.
struct Scope {
  uint64_t table = 0;  ///< Its `Table::number`.
  NamespaceId name_space = 0;

  friend bool operator==(Scope, Scope) = default;
};

/// A view of a copy, so that the entry is free to change. The result counts only if it has not.
struct CopiedValue {
  Handle handle = no_handle;
  Scope scope;
  uint64_t prefix = 0;  ///< A hash of how its key begins, and never 0.
  PlainForm plain;
  std::string_view frame;  ///< In a report. Empty if it is better left plain.
  std::shared_ptr<const Dictionary> dictionary;
};

/// Keeps such copies in one buffer. Thousands of small ones that pass between two threads would
/// leave the allocator with holes of every size.
class CopiedValues {
 public:
  void reserve(size_t bytes) { text_.reserve(bytes); }
  void add(CopiedValue value) {
    const size_t offset = text_.size();
    text_.append(value.plain.bytes).append(value.frame);
    const size_t plain_size = std::exchange(value.plain.bytes, {}).size();
    const size_t frame_size = std::exchange(value.frame, {}).size();
    items_.push_back({std::move(value), offset, plain_size, frame_size});
  }

  size_t size() const { return items_.size(); }
  CopiedValue operator[](size_t index) const {
    const Item& item = items_[index];
    CopiedValue value = item.value;
    value.plain.bytes = text().substr(item.offset, item.plain_size);
    value.frame = text().substr(item.offset + item.plain_size, item.frame_size);
    return value;
  }
  std::string_view text() const { return text_; }
  size_t bytes() const { return text_.size() + items_.capacity() * sizeof(Item); }

 private:
  struct Item {
    CopiedValue value;
    size_t offset;
    size_t plain_size;
    size_t frame_size;
  };

  std::string text_;
  std::vector<Item> items_;
};

/// Each is answered by one report.
struct CompressionJob {
  /// `thorough` takes four times as long, for a load that might otherwise not fit. `regardless` is
  /// for tests, and takes a value even if it grows.
  enum class Effort : uint8_t { usual, thorough, regardless };

  CopiedValues values;
  Effort effort = Effort::usual;
  /// No more are coming for now, so none should be kept back for a dictionary.
  bool is_last = false;
  /// Late in a load, a better dictionary would save less than the room for training it.
  bool may_review = true;
  /// The size of the cache, which bounds the dictionaries and the samples.
  size_t scale = 0;
  /// All that is known of other scopes is dropped, and so are these dictionaries.
  std::vector<Scope> scopes;
  std::vector<uint64_t> unused_dictionaries;
};

struct CompressionReport {
  CopiedValues values;  ///< Perhaps some of earlier jobs, and not all of this one.
  bool keeps_values_back = false;
  /// The next job begins with a training, even if it is empty. `bytes` includes room for that.
  bool is_about_to_train = false;
  size_t bytes = 0;  ///< Of all dictionaries, samples and contexts.
  uint64_t dictionaries_trained = 0;
  uint64_t cpu_nanos = 0;
};

}  // namespace miniredis
