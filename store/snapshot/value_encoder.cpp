// Collections are written element by element, in the encodings that every Redis reads and turns
// into its own compact ones. Those need no second pass, so they can be cut anywhere.

#include "store/snapshot/value_encoder.hpp"

#include "store/snapshot/stream_format.hpp"
#include "store/types/any_value.hpp"
#include "store/types/hash.hpp"
#include "store/types/list.hpp"
#include "store/types/set.hpp"
#include "store/types/sorted_set.hpp"

namespace miniredis::rdb {
namespace {

class Piece {
 public:
  Piece(const Writer& out, size_t bytes) : out_(out), start_(out.size()), bytes_(bytes) {}
  bool has_room() const { return out_.size() - start_ < bytes_ && !out_.has_borrowed(); }

 private:
  const Writer& out_;
  size_t start_;
  size_t bytes_;
};

// Each of these writes elements from `place` on, moves it, and is true after the last.

bool write_elements(Writer& out, const List& list, uint64_t& place, Piece piece) {
  list.walk(ListEnd::left, place, [&](const PackedItem& element) {
    out.item(element);
    ++place;
    return piece.has_room();
  });
  return place == list.size();
}

bool write_elements(Writer& out, const Set& set, uint64_t& place, Piece piece) {
  do {
    place = set.scan(place, [&](const PackedItem& member) { out.item(member); });
  } while (place != 0 && piece.has_room());
  return place == 0;
}

bool write_elements(Writer& out, const Hash& hash, uint64_t& place, Piece piece) {
  do {
    place = hash.scan(place, [&](std::string_view field, std::string_view value) {
      out.string(field);
      out.string(value);
    });
  } while (place != 0 && piece.has_room());
  return place == 0;
}

bool write_elements(Writer& out, const SortedSet& set, uint64_t& place, Piece piece) {
  set.walk({place, set.size()}, false, [&](ScoredMember scored) {
    out.string(scored.member);
    out.little_endian(scored.score);
    ++place;
    return piece.has_room();
  });
  return place == set.size();
}

template <class Collection>
class CollectionEncoder final : public ValueEncoder {
 public:
  explicit CollectionEncoder(const Value& value)
      : collection_(static_cast<const Collection&>(value)) {}

  bool write_some(Writer& out, size_t bytes) override {
    if (place_ == 0) out.length(collection_.size());
    return write_elements(out, collection_, place_, Piece(out, bytes));
  }

 private:
  const Collection& collection_;
  uint64_t place_ = 0;
};

class StringEncoder final : public ValueEncoder {
 public:
  explicit StringEncoder(const Value& value)
      : text_(static_cast<const LongString&>(value).contents()) {}

  bool write_some(Writer& out, size_t /*bytes*/) override {
    out.string({text_.data(), text_.size()});
    return true;
  }

 private:
  std::span<const char> text_;
};

}  // namespace

Tag tag_of(ValueType type) {
  constexpr std::array tags{Tag::string, Tag::list, Tag::set, Tag::zset, Tag::hash, Tag::stream_v2};
  return tags[static_cast<size_t>(type)];
}

std::unique_ptr<ValueEncoder> encoder_of(const Value& value) {
  switch (value.type()) {
    case ValueType::list:
      return std::make_unique<CollectionEncoder<List>>(value);
    case ValueType::set:
      return std::make_unique<CollectionEncoder<Set>>(value);
    case ValueType::hash:
      return std::make_unique<CollectionEncoder<Hash>>(value);
    case ValueType::zset:
      return std::make_unique<CollectionEncoder<SortedSet>>(value);
    case ValueType::string:
      return std::make_unique<StringEncoder>(value);
    case ValueType::stream:
      return stream_encoder(value);
  }
  throw std::logic_error("a value of no known type");
}

void write_value(Writer& out, Entry entry) {
  if (entry.type() == ValueType::string) return out.string(entry.string());
  with_value(entry, [&](const Value& value) { encoder_of(value)->write_some(out, SIZE_MAX); });
}

}  // namespace miniredis::rdb
