#include "store/types/hash.hpp"

#include "base/pace.hpp"

namespace miniredis {

size_t Hash::bytes() const {
  return allocated_size(sizeof(Hash)) + (table_ ? table_->bytes() : packed_.bytes());
}

std::optional<PlainForm> Hash::plain_form() const {
  if (packed_.empty()) return std::nullopt;
  const PackedBlock& block = packed_.block();
  return PlainForm{
      kind, {reinterpret_cast<const char*>(block.data()), block.length()}, block.count()};
}

std::unique_ptr<Value> make_packed_hash(size_t length, size_t elements, char*& to_fill) {
  PackedBlock block;
  to_fill = reinterpret_cast<char*>(block.splice(0, 0, length, elements));
  return std::make_unique<Hash>(std::move(block));
}

size_t packed_hash_bytes(size_t length) {
  return allocated_size(sizeof(Hash)) + allocated_size(length);
}

std::unique_ptr<Value> Hash::clone() const {
  auto copy = std::make_unique<Hash>();
  copy->packed_ = packed_;
  if (table_) copy->table_ = std::make_unique<MemberTable>(*table_);
  return copy;
}

bool Hash::move_parts(Mover& mover, MoveCursor& cursor) {
  packed_.move(mover);
  mover.move(table_);
  return !table_ || table_->move_some(mover, cursor.place);
}

std::optional<PackedItem> Hash::get(std::string_view field) const {
  if (table_) {
    if (const MemberRecord* record = table_->find(field)) return record->parts().value;
  } else if (const auto position = packed_.find(field, 2)) {
    return packed_.at(packed_.next(*position));
  }
  return std::nullopt;
}

void Hash::prepare_for(size_t fields, const HashLayout& layout) {
  if (fields <= layout.packed_fields) return;
  unpack(layout.seed);
  table_->prepare_for(fields);
}

bool Hash::set(std::string_view field, std::string_view value, const HashLayout& layout) {
  if (!table_ && std::max(field.size(), value.size()) <= layout.packed_length) {
    if (const auto position = packed_.find(field, 2)) {
      packed_.replace(packed_.next(*position), value);
      return false;
    }
    if (size() < std::min(layout.packed_fields, Packed::max_size / 2)) {
      packed_.insert(packed_.length(), {PackedItem(field), PackedItem(value)});
      return true;
    }
  }
  if (!table_) unpack(layout.seed);
  return table_->put(field, value);
}

void Hash::add(std::string_view field, std::string_view value, const HashLayout& layout) {
  if (!table_ && std::max(field.size(), value.size()) <= layout.packed_length &&
      size() < std::min(layout.packed_fields, Packed::max_size / 2)) {
    packed_.insert(packed_.length(), {PackedItem(field), PackedItem(value)});
  } else {
    set(field, value, layout);
  }
}

bool Hash::erase(std::string_view field) {
  if (table_) return table_->erase(field);
  const auto position = packed_.find(field, 2);
  if (position) packed_.erase(*position, 2);
  return position.has_value();
}

MemberRef Hash::random_member(Random& random) const {
  if (table_) return table_->random_member(random);
  return packed_.position_of(random.below(size()) * 2);
}

std::vector<MemberRef> Hash::members() const {
  std::vector<MemberRef> all;
  all.reserve(size());
  for_each_member([&](MemberRef member) {
    all.push_back(member);
    Pace::step();
  });
  return all;
}

void Hash::unpack(uint64_t seed) {
  auto table = std::make_unique<MemberTable>(seed);
  for_each([&](std::string_view field, std::string_view value) { table->put(field, value); });
  table_ = std::move(table);
  packed_ = Packed();
}

}  // namespace miniredis
