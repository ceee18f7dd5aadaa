#include "store/types/stream_node.hpp"

#include <algorithm>
#include <cstring>
#include <new>
#include <utility>

#include "base/assert.hpp"
#include "store/allocator.hpp"
#include "store/types/varint.hpp"

namespace miniredis {
namespace {

constexpr uint64_t deleted_flag = 1;
constexpr uint64_t shares_names_flag = 2;
constexpr int flag_bits = 2;

/// Every `step`th word, from `first` on.
struct Strings {
  StreamFields words;
  size_t first;
  size_t step;

  size_t size() const {
    size_t size = 0;
    for (size_t i = first; i < words.size(); i += step) {
      size += varint_size(words[i].size()) + words[i].size();
    }
    return size;
  }

  void put(char* at) const {
    for (size_t i = first; i < words.size(); i += step) {
      put_varint(at, words[i].size());
      at += words[i].copy(at, words[i].size());
    }
  }
};

}  // namespace

std::string_view StreamEntry::take_string(const char*& at) {
  const size_t size = take_varint(at);
  at += size;
  return {at - size, size};
}

size_t StreamEntry::field_count() const {
  size_t strings = 0;
  for (const char* at = fields_; at != end_; take_string(at)) ++strings;
  return shared_names_ != nullptr ? strings : strings / 2;
}

StreamNode StreamNode::create(StreamId id, StreamFields fields) {
  const Strings names{fields, 0, 2};
  const auto size =
      static_cast<uint32_t>(sizeof(Header) + varint_size(fields.size() / 2) + names.size());
  StreamNode node;
  node.base_id_ = id;
  node.header_ =
      new (BlockHeap::instance().allocate(size)) Header{.size = size, .first_live = size};
  char* at = node.data() + sizeof(Header);
  put_varint(at, fields.size() / 2);
  names.put(at);
  node.append(id, fields);
  return node;
}

StreamNode StreamNode::clone() const { return copy_with_room(header_->size); }

StreamNode StreamNode::copy_with_room(size_t size) const {
  StreamNode copy = *this;
  copy.header_ = static_cast<Header*>(BlockHeap::instance().allocate(size));
  std::memcpy(copy.data(), data(), header_->size);
  return copy;
}

void StreamNode::destroy() const { BlockHeap::instance().release(header_, header_->size); }

size_t StreamNode::bytes() const { return allocated_size(header_->size); }

char* StreamNode::extend(size_t count) {
  const size_t size = header_->size + count;
  if (size > bytes()) std::exchange(*this, copy_with_room(size)).destroy();
  header_->size = static_cast<uint32_t>(size);
  return data() + size - count;
}

bool StreamNode::has_names_of(StreamFields fields) const {
  const char* at = data() + sizeof(Header);
  if (take_varint(at) != fields.size() / 2) return false;
  for (size_t i = 0; i < fields.size(); i += 2) {
    if (StreamEntry::take_string(at) != fields[i]) return false;
  }
  return true;
}

void StreamNode::append(StreamId id, StreamFields fields) {
  const bool shares_names = has_names_of(fields);
  const Strings strings = shares_names ? Strings{fields, 1, 2} : Strings{fields, 0, 1};
  const size_t size = strings.size();
  const uint64_t head = size << flag_bits | (shares_names ? shares_names_flag : 0);
  const uint64_t later = id.millis - base_id_.millis;
  const uint64_t sequence = later == 0 ? id.sequence - base_id_.sequence : id.sequence;
  char* at = extend(varint_size(head) + varint_size(later) + varint_size(sequence) + size);
  for (const uint64_t number : {head, later, sequence}) put_varint(at, number);
  strings.put(at);
  header_->top_id = id;
  ++header_->live;
  ++header_->all;
}

StreamEntry StreamNode::entry_at(const char* at) const {
  StreamEntry entry;
  entry.start_ = at;
  const uint64_t head = take_varint(at);
  const uint64_t later = take_varint(at);
  entry.id_ = {base_id_.millis + later, take_varint(at) + (later == 0 ? base_id_.sequence : 0)};
  entry.is_deleted_ = (head & deleted_flag) != 0;
  entry.fields_ = at;
  entry.end_ = at + (head >> flag_bits);
  if ((head & shares_names_flag) != 0) {
    entry.shared_names_ = data() + sizeof(Header);
    take_varint(entry.shared_names_);
  }
  return entry;
}

void StreamNode::erase(const StreamEntry& entry) {
  data()[entry.start_ - data()] |= deleted_flag;
  header_->flagged_bytes += static_cast<uint32_t>(entry.end_ - entry.start_);
  if (--header_->live == 0) return;
  if (header_->flagged_bytes >= header_->size / 3) return squeeze();
  for (StreamEntry front = first(); front.is_deleted_; front = first()) {
    header_->first_live = static_cast<uint32_t>(front.end_ - data());
  }
}

void StreamNode::squeeze() {
  const char* names_end = data() + sizeof(Header);
  for (size_t left = take_varint(names_end); left > 0; --left) StreamEntry::take_string(names_end);
  Header header = *header_;
  header.first_live = static_cast<uint32_t>(names_end - data());
  header.size -= header.flagged_bytes;
  header.squeezed_bytes += std::exchange(header.flagged_bytes, 0);
  auto* const squeezed = new (BlockHeap::instance().allocate(header.size)) Header(header);
  char* out = std::copy<const char*>(data() + sizeof(Header), names_end,
                                     reinterpret_cast<char*>(squeezed + 1));
  walk([&](const StreamEntry& entry) {
    out = std::copy(entry.start_, entry.end_, out);
    return true;
  });
  MINIREDIS_ASSERT(out == reinterpret_cast<char*>(squeezed) + header.size);
  destroy();
  header_ = squeezed;
}

}  // namespace miniredis
