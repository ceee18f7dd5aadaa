#include "protocol/reply.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstdlib>
#include <new>
#include <utility>

#include "base/attempt.hpp"
#include "base/memory_reserve.hpp"
#include "protocol/numbers.hpp"

namespace miniredis {
namespace {

constexpr size_t smallest_buffer = 256;
/// From here on a buffer is pages of its own. They grow without a copy, and leave nothing behind.
constexpr size_t smallest_mapped_buffer = size_t{4} << 20;
/// A type byte, 20 characters of a number, and CRLF.
constexpr size_t longest_header = 23;

char* write_line_end(char* at) {
  at[0] = '\r';
  at[1] = '\n';
  return at + 2;
}

char* write_header(char* at, char type, int64_t value) {
  *at++ = type;
  if (value >= 0 && value < 100) {
    if (value >= 10) *at++ = static_cast<char>('0' + value / 10);
    *at++ = static_cast<char>('0' + value % 10);
    return write_line_end(at);
  }
  return write_line_end(std::to_chars(at, at + 20, value).ptr);
}

}  // namespace

OutputBuffer& OutputBuffer::operator=(OutputBuffer&& other) noexcept {
  OutputBuffer taken(std::move(other));
  swap(taken);
  return *this;
}

OutputBuffer::~OutputBuffer() {
  is_mapped_ ? static_cast<void>(munmap(data_, capacity_)) : std::free(data_);
}

void OutputBuffer::swap(OutputBuffer& other) noexcept {
  std::swap(data_, other.data_);
  std::swap(size_, other.size_);
  std::swap(capacity_, other.capacity_);
  std::swap(is_mapped_, other.is_mapped_);
  insertions_.swap(other.insertions_);
}

bool OutputBuffer::grow(size_t count) {
  const size_t needed = size_ + count;
  if (needed <= limit_ && !overflowed_) {
    if (grow_mapping(needed) || (!is_mapped_ && grow_on_heap(needed))) return true;
    if (Attempt::is_open() || !may_overflow_) throw std::bad_alloc();
    was_refused_memory_ = true;
  } else if (gives_up_attempts_ && !overflowed_ && Attempt::is_open()) {
    throw ReplyTooLarge();
  }
  overflowed_ = true;
  clear();
  return false;
}

/// Not under a limit on address space, where the allocator may hold all that is left.
bool OutputBuffer::grow_mapping(size_t needed) {
  if (!is_mapped_ && (needed < smallest_mapped_buffer || has_memory_reserve())) return false;
  const size_t capacity = std::max(needed, std::min(needed + needed / 16, limit_));
  void* const data = is_mapped_ ? mremap(data_, capacity_, capacity, MREMAP_MAYMOVE)
                                : mmap(nullptr, capacity, PROT_READ | PROT_WRITE,
                                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data == MAP_FAILED) return false;
  if (!std::exchange(is_mapped_, true)) {
    std::copy_n(data_, size_, static_cast<char*>(data));
    std::free(data_);
  }
  data_ = static_cast<char*>(data);
  capacity_ = capacity;
  return true;
}

bool OutputBuffer::grow_on_heap(size_t needed) {
  const size_t capacity = std::max({needed, std::min(capacity_ * 2, limit_), smallest_buffer});
  if (is_copied_) Attempt::expect(capacity * 2);
  void* const data = std::realloc(data_, capacity);
  if (data == nullptr) return resize_in_shortage(needed);
  data_ = static_cast<char*>(data);
  capacity_ = capacity;
  return true;
}

/// Takes no more than the allocator's rounding would give anyway.
bool OutputBuffer::resize_in_shortage(size_t needed) {
  const size_t step = std::max(std::bit_floor(needed) / 4, smallest_buffer);
  const size_t capacity = (needed + step - 1) / step * step;
  const auto resize = [&] {
    data_ = static_cast<char*>(allocate_with([&] { return std::realloc(data_, capacity); }));
    capacity_ = capacity;
  };
  if (capacity >= Attempt::smallest_checked) return try_to(resize);
  resize();
  return true;
}

void OutputBuffer::append(SharedText shared) {
  if (overflowed_) return;
  if (!insertions_) insertions_ = std::make_unique<Insertions>();
  const size_t bytes = shared.text.size();
  insertions_->list.push_back({size_, std::move(shared)});
  insertions_->bytes += bytes;
}

void OutputBuffer::append(const OutputBuffer& other, size_t from, size_t to) {
  for (const auto& [offset, shared] : other.insertions()) {
    if (offset <= from || offset >= to) continue;
    append(other.view().substr(from, offset - from));
    append(shared);
    from = offset;
  }
  append(other.view().substr(from, to - from));
}

void OutputBuffer::drop_insertions(size_t from, size_t to) {
  std::erase_if(insertions_->list, [&](const Insertion& at) {
    const bool goes = at.offset >= from && at.offset < to;
    if (goes) insertions_->bytes -= at.shared.text.size();
    return goes;
  });
  if (insertions_->list.empty()) insertions_.reset();
}

void OutputBuffer::insert(size_t offset, std::string_view bytes) {
  extend(bytes.size());
  if (overflowed_) return;
  std::memmove(data_ + offset + bytes.size(), data_ + offset, size_ - bytes.size() - offset);
  std::memcpy(data_ + offset, bytes.data(), bytes.size());
  if (!insertions_) return;
  for (Insertion& at : insertions_->list) at.offset += at.offset > offset ? bytes.size() : 0;
}

void OutputBuffer::erase_front(size_t count) {
  size_ -= count;
  if (count > 0) std::memmove(data_, data_ + count, size_);
  if (insertions_) drop_insertions(0, count);
  if (!insertions_) return;
  for (Insertion& at : insertions_->list) at.offset -= count;
}

void Reply::header(char type, int64_t value) {
  char* start = output_->extend(longest_header);
  if (start == nullptr) return;
  output_->end_at(write_header(start, type, value));
}

void Reply::line(char type, std::string_view text) {
  char* at = output_->extend(text.size() + 3);
  if (at == nullptr) return;
  *at++ = type;
  for (const char c : text) *at++ = c == '\r' || c == '\n' ? ' ' : c;
  write_line_end(at);
}

void Reply::bulk(std::string_view bytes) {
  if (output_->overflowed()) return;
  char* at = output_->extend(longest_header + bytes.size() + 2);
  if (at == nullptr) return;
  at = write_header(at, '$', static_cast<int64_t>(bytes.size()));
  if (!bytes.empty()) std::memcpy(at, bytes.data(), bytes.size());
  output_->end_at(write_line_end(at + bytes.size()));
}

void Reply::bulk(SharedText shared) {
  begin_bulk(shared.text.size());
  output_->append(std::move(shared));
  end_bulk();
}

void Reply::long_element(std::string_view bytes) {
  if (!Pace::expect(Pace::work_for_bytes(bytes.size()))) return bulk(bytes);
  begin_bulk(bytes.size());
  raw_in_steps(bytes);
  end_bulk();
}

void Reply::raw_in_steps(std::string_view bytes) {
  for (size_t done = 0; done < bytes.size(); done += longest_unpaced) {
    const std::string_view piece = bytes.substr(done, longest_unpaced);
    raw(piece);
    Pace::step(Pace::work_for_bytes(piece.size()));
  }
}

void Reply::boolean(bool value) {
  if (!is_resp3()) return flag(value);
  output_->append(value ? "#t\r\n" : "#f\r\n");
}

void Reply::real(double value) {
  const NumberText text(value);
  is_resp3() ? line(',', text.view()) : bulk(text.view());
}

void Reply::big_number(std::string_view digits) { is_resp3() ? line('(', digits) : bulk(digits); }

void Reply::verbatim(std::string_view text, std::string_view format) {
  if (!is_resp3()) return bulk(text);
  header('=', static_cast<int64_t>(format.size() + 1 + text.size()));
  for (const std::string_view part : {format, {":"}, text, {"\r\n"}}) output_->append(part);
}

void Reply::insert(Mark start, void (Reply::*write)(size_t), size_t length) {
  OutputBuffer scratch;
  (Reply(scratch, protocol_).*write)(length);
  output_->insert(static_cast<size_t>(start), scratch.view());
  close(start);
}

}  // namespace miniredis
