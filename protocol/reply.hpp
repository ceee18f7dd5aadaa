#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <new>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "base/pace.hpp"
#include "base/shared_bytes.hpp"

namespace miniredis {

enum class Protocol : uint8_t { resp2 = 2, resp3 = 3 };

/// Gives up an Attempt whose reply would pass its buffer's limit.
struct ReplyTooLarge : std::bad_alloc {};

/// Bytes on their way to a client. Shared text may stand between them; offsets, `size` and `view`
/// leave that out.
class OutputBuffer {
 public:
  /// At least one of the buffer's own bytes comes before it, and one after.
  struct Insertion {
    size_t offset = 0;
    SharedText shared;
  };

  OutputBuffer() = default;
  OutputBuffer(OutputBuffer&& other) noexcept { swap(other); }
  OutputBuffer& operator=(OutputBuffer&& other) noexcept;
  ~OutputBuffer();

  std::string_view view() const { return {data_, size_}; }
  size_t size() const { return size_; }
  size_t capacity() const { return capacity_; }
  bool empty() const { return size_ == 0; }

  void append(std::string_view bytes) {
    if (bytes.empty()) return;
    if (char* at = extend(bytes.size())) std::memcpy(at, bytes.data(), bytes.size());
  }

  /// Adds `count` bytes for the caller to fill in. Null if the contents have been given up.
  char* extend(size_t count) {
    if (capacity_ - size_ < count && !grow(count)) return nullptr;
    size_ += count;
    return data_ + size_ - count;
  }

  /// Takes back what `extend` added but was not needed.
  void end_at(const char* end) { size_ = end - data_; }

  /// Appends the bytes between two offsets of another buffer, and what is shared among them.
  void append(const OutputBuffer& other, size_t from = 0, size_t to = SIZE_MAX);
  void append(SharedText shared);
  std::span<const Insertion> insertions() const {
    return insertions_ ? insertions_->list : std::span<const Insertion>();
  }
  size_t shared_bytes() const { return insertions_ ? insertions_->bytes : 0; }
  size_t bytes_to_send() const { return size_ + shared_bytes(); }

  void truncate(size_t size) {
    size_ = size < size_ ? size : size_;
    if (insertions_) [[unlikely]]
      drop_insertions(size_, SIZE_MAX);
  }
  void clear() { truncate(0); }
  void insert(size_t offset, std::string_view bytes);
  void erase_front(size_t count);

  /// Exchanges the bytes. Each buffer keeps its own limit.
  void swap(OutputBuffer& other) noexcept;

  /// Past the limit the contents are given up, so that no reply can exhaust memory. The client
  /// must then be dropped. So it must if the system has no memory, and no Attempt can be given up.
  void set_limit(size_t bytes) {
    limit_ = bytes;
    may_overflow_ = true;
  }
  size_t limit() const { return limit_; }
  /// An Attempt that is still open is given up instead, with `ReplyTooLarge`.
  void give_up_attempts_at_limit() { gives_up_attempts_ = true; }
  bool overflowed() const { return overflowed_; }
  bool was_refused_memory() const { return was_refused_memory_; }
  /// The bytes will be copied before they are sent, so an Attempt must find room for that too.
  void expect_copy() { is_copied_ = true; }

  /// False while a header has yet to be put in front of some of the bytes.
  bool is_final() const { return open_marks_ == 0; }
  void forget_marks() { open_marks_ = 0; }

 private:
  friend class Reply;

  struct Insertions {
    std::vector<Insertion> list;
    size_t bytes = 0;
  };

  void drop_insertions(size_t from, size_t to);
  bool grow(size_t count);
  bool grow_mapping(size_t needed);
  bool grow_on_heap(size_t needed);
  bool resize_in_shortage(size_t needed);

  char* data_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
  std::unique_ptr<Insertions> insertions_;  ///< Null if there are none.
  size_t limit_ = SIZE_MAX;
  unsigned open_marks_ = 0;
  bool is_mapped_ = false;
  bool gives_up_attempts_ = false;
  bool may_overflow_ = false;
  bool overflowed_ = false;
  bool was_refused_memory_ = false;
  bool is_copied_ = false;
};

/// Writes replies, picking the RESP2 or RESP3 bytes. An aggregate is a header, then its elements.
class Reply {
 public:
  Reply(OutputBuffer& output, Protocol protocol) : output_(&output), protocol_(protocol) {}

  Protocol protocol() const { return protocol_; }
  bool is_resp3() const { return protocol_ == Protocol::resp3; }
  /// The reply has passed the client's limit: a long loop may as well stop.
  bool overflowed() const { return output_->overflowed(); }

  void ok() { output_->append("+OK\r\n"); }
  /// Line breaks in `text` become spaces, so that it cannot forge a second reply.
  void simple(std::string_view text) { line('+', text); }
  /// `text` starts with its code, as in "ERR syntax error".
  void error(std::string_view text) { line('-', text); }
  void integer(int64_t value) { header(':', value); }
  void count(size_t value) { header(':', static_cast<int64_t>(value)); }
  /// The integer 1 or 0, in both protocols.
  void flag(bool value) { output_->append(value ? ":1\r\n" : ":0\r\n"); }
  void boolean(bool value);
  void real(double value);
  void big_number(std::string_view digits);

  void bulk(std::string_view bytes);
  void bulk(SharedText shared);
  /// A bulk string that is a step for `Pace`, or several if it is long. It must be a view of the
  /// command's keys, or of something that is the command's own.
  void element(std::string_view bytes) {
    if (bytes.size() > longest_unpaced) return long_element(bytes);
    bulk(bytes);
    Pace::step(Pace::work_for_bytes(bytes.size()));
  }
  /// For a bulk string in pieces: this, then `raw` bytes of that size in all, then `end_bulk`.
  void begin_bulk(size_t size) { header('$', static_cast<int64_t>(size)); }
  void end_bulk() { output_->append("\r\n"); }
  void bulk_or_null(std::optional<std::string_view> bytes) { bytes ? bulk(*bytes) : null(); }
  void verbatim(std::string_view text, std::string_view format = "txt");
  void null() { output_->append(is_resp3() ? "_\r\n" : "$-1\r\n"); }
  void null_array() { output_->append(is_resp3() ? "_\r\n" : "*-1\r\n"); }

  void array(size_t length) { aggregate('*', length); }
  void map(size_t pairs) { aggregate('%', is_resp3() ? pairs : pairs * 2); }
  void set(size_t length) { aggregate('~', length); }
  void push(size_t length) { aggregate('>', length); }

  template <class Strings>
  void bulk_array(const Strings& strings) {
    array(strings.size());
    for (const auto& text : strings) bulk(text);
  }

  /// For an aggregate whose length is known last: take a mark, write the elements, then put the
  /// header at the mark. Nothing is sent before that, or before `close`.
  enum class Mark : size_t {};
  Mark mark() const {
    ++output_->open_marks_;
    return Mark{output_->size()};
  }
  void close(Mark /*start*/) { --output_->open_marks_; }
  void array_at(Mark start, size_t length) { insert(start, &Reply::array, length); }
  void map_at(Mark start, size_t pairs) { insert(start, &Reply::map, pairs); }
  void set_at(Mark start, size_t length) { insert(start, &Reply::set, length); }
  size_t bytes_since(Mark start) const { return output_->size() - static_cast<size_t>(start); }
  std::string_view text_since(Mark start) const {
    return overflowed() ? "" : output_->view().substr(static_cast<size_t>(start));
  }
  void discard_from(Mark start) { output_->truncate(static_cast<size_t>(start)); }

  /// Takes now the memory for so many more bytes.
  void reserve(size_t bytes) {
    if (output_->extend(bytes) != nullptr) output_->truncate(output_->size() - bytes);
  }

  /// Bytes that are RESP already.
  void raw(std::string_view bytes) { output_->append(bytes); }
  /// The same in steps, as for `element`.
  void raw_in_steps(std::string_view bytes);

 private:
  static constexpr size_t longest_unpaced = size_t{128} * 1024;

  void long_element(std::string_view bytes);
  void line(char type, std::string_view text);
  void header(char type, int64_t value);
  void aggregate(char resp3_type, size_t length) {
    header(is_resp3() ? resp3_type : '*', static_cast<int64_t>(length));
  }
  void insert(Mark start, void (Reply::*write)(size_t), size_t length);

  OutputBuffer* output_;
  Protocol protocol_;
};

}  // namespace miniredis
