#include "store/types/member_table.hpp"

#include "store/allocator.hpp"
#include "store/hashing.hpp"
#include "store/types/varint.hpp"

#include "base/attempt.hpp"

namespace miniredis {

MemberRecord::Parts MemberRecord::parts() const {
  const char* in = reinterpret_cast<const char*>(this);
  const size_t name_length = take_varint(in);
  const size_t value_length = take_varint(in);
  return {{in, name_length}, {in + name_length, value_length}};
}

MemberRecord* MemberRecord::create(std::string_view name, std::string_view value) {
  const size_t header = varint_size(name.size()) + varint_size(value.size());
  void* const memory = BlockHeap::instance().allocate(header + name.size() + value.size());
  char* out = static_cast<char*>(memory);
  put_varint(out, name.size());
  put_varint(out, value.size());
  out = std::copy(name.begin(), name.end(), out);
  std::copy(value.begin(), value.end(), out);
  return static_cast<MemberRecord*>(memory);
}

void MemberRecord::destroy(MemberRecord* record) {
  BlockHeap::instance().release(record, record->bytes());
}

size_t MemberRecord::bytes() const {
  const char* const end = parts().value.end();
  return allocated_size(static_cast<size_t>(end - reinterpret_cast<const char*>(this)));
}

/// It delegates, so that a copy that is given up is destroyed.
MemberTable::MemberTable(const MemberTable& other) : MemberTable(other.seed_) {
  prepare_for(other.size());
  other.for_each([&](const MemberRecord* record) {
    const auto [name, value] = record->parts();
    add(name, value, hash_bytes(name, seed_));
  });
}

MemberTable::~MemberTable() { index_.for_each(MemberRecord::destroy); }

size_t MemberTable::bytes() const {
  return allocated_size(sizeof(MemberTable)) + index_.bytes() + record_bytes_;
}

bool MemberTable::release_some(size_t pieces) {
  if (size() <= pieces) return true;
  for (; pieces > 0; --pieces) {
    MemberRecord* record = index_.take_any();
    record_bytes_ -= record->bytes();
    MemberRecord::destroy(record);
  }
  return false;
}

bool MemberTable::move_some(Mover& mover, uint64_t& cursor) {
  return index_.move_some(mover, cursor, [&](MemberRecord*& record) {
    if (mover.may_move(record)) record = mover.moved_bytes(record, record->bytes());
  });
}

MemberRecord** MemberTable::locate(std::string_view name, uint64_t hash) const {
  return index_.find(hash,
                     [&](const MemberRecord* record) { return record->parts().name == name; });
}

const MemberRecord* MemberTable::find(std::string_view name) const {
  MemberRecord** const found = locate(name, hash_bytes(name, seed_));
  return found == nullptr ? nullptr : *found;
}

bool MemberTable::put(std::string_view name, std::string_view value) {
  const uint64_t hash = hash_bytes(name, seed_);
  MemberRecord** const found = locate(name, hash);
  if (found == nullptr) {
    add(name, value, hash);
  } else if ((*found)->parts().value != value) {
    const Attempt::Step step(name.size() + value.size());
    MemberRecord* const record = MemberRecord::create(name, value);
    record_bytes_ += record->bytes() - (*found)->bytes();
    MemberRecord::destroy(std::exchange(*found, record));
  }
  return found == nullptr;
}

void MemberTable::add(std::string_view name, std::string_view value, uint64_t hash) {
  const Attempt::Step step(name.size() + value.size());
  MemberRecord* const record = MemberRecord::create(name, value);
  record_bytes_ += record->bytes();
  index_.insert(
      hash, record,
      [&](const MemberRecord* moved) { return hash_bytes(moved->parts().name, seed_); },
      [](const MemberRecord* moved) { __builtin_prefetch(moved); });
}

bool MemberTable::erase(std::string_view name) {
  const uint64_t hash = hash_bytes(name, seed_);
  MemberRecord** const found = locate(name, hash);
  if (found == nullptr) return false;
  MemberRecord* const record = *found;
  index_.erase(hash, record);
  record_bytes_ -= record->bytes();
  MemberRecord::destroy(record);
  return true;
}

}  // namespace miniredis
