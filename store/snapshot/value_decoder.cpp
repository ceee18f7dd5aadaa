#include "store/snapshot/value_decoder.hpp"

#include <bitset>
#include <charconv>
#include <cmath>
#include <cstdlib>

#include "base/pace.hpp"
#include "store/entry.hpp"
#include "store/hashing.hpp"
#include "store/snapshot/compact_forms.hpp"
#include "store/snapshot/stream_format.hpp"
#include "store/types/hash.hpp"
#include "store/types/list.hpp"
#include "store/types/set.hpp"
#include "store/types/sorted_set.hpp"

namespace miniredis::rdb {
namespace {

/// The index of a collection is made at its full size, but a count may be damaged.
constexpr uint64_t most_members_prepared_for = uint64_t{1} << 22;

/// Elements that follow their count one by one, read like those of a compact form. An element
/// lasts until the next but one.
class CountedCursor {
 public:
  explicit CountedCursor(Reader& in, uint64_t strings_each = 1)
      : in_(in), left_(in.count() * strings_each), keeps_firsts_(strings_each == 2) {}

  bool more() const { return left_ > 0; }
  size_t likely_members() const {
    return std::min(keeps_firsts_ ? left_ / 2 : left_, most_members_prepared_for);
  }
  PackedItem next() {
    if (left_-- % 2 == 1 || !keeps_firsts_) return in_.string();
    return std::string_view(first_ = in_.string());
  }

 private:
  Reader& in_;
  uint64_t left_;
  bool keeps_firsts_;
  std::string first_;
};

/// Searching a packed collection for each name that is added would take quadratic time. This tells
/// of most new names that they are new.
class SeenNames {
 public:
  /// Notes the name, and is true if it cannot have been noted before.
  bool is_surely_new(std::string_view name) {
    if (++count_ > bits / 4) return false;
    auto bit = seen_[hash_bytes(name, 0) % bits];
    if (bit) return false;
    bit = true;
    return true;
  }

 private:
  static constexpr size_t bits = 8192;

  std::bitset<bits> seen_;
  size_t count_ = 0;
};

DecodedValue read_string(Reader& in) {
  const Reader::StringStart start = in.string_start();
  if (start.size <= Entry::longest_inline_string) return {.text = in.string(start)};
  auto string = std::make_unique<LongString>("", start.size);
  const Aside aside(*string, Aside::Use::value);
  in.copy_string(start, string->contents());
  return {std::move(string)};
}

template <class Cursor>
void push_all(List& list, Cursor elements) {
  while (elements.more()) {
    const PackedItem element = elements.next();
    list.push(ListEnd::right, element);
    Pace::step(Pace::work_for_bytes(element.packed_length()));
  }
}

void read_listpack_node(Reader& in, List& list) {
  constexpr uint64_t one_element = 1;
  constexpr uint64_t listpack = 2;
  const uint64_t form = in.length();
  require(form == one_element || form == listpack, "a list node has an unknown encoding");
  form == listpack ? push_all(list, ListpackCursor(in.string(), in.mends()))
                   : list.push(ListEnd::right, in.string());
}

DecodedValue read_list(Reader& in, Tag tag, const ValueLayouts& layouts) {
  auto list = std::make_unique<List>(layouts.list_node_limit);
  const Aside aside(*list, Aside::Use::value);
  if (tag == Tag::list) {
    push_all(*list, CountedCursor(in));
    return {std::move(list)};
  }
  for (uint64_t nodes = tag == Tag::list_ziplist ? 1 : in.count(); nodes > 0; --nodes) {
    tag == Tag::list_of_listpacks ? read_listpack_node(in, *list)
                                  : push_all(*list, ZiplistCursor(in.string()));
  }
  return {std::move(list)};
}

template <class Cursor>
DecodedValue read_set(Cursor members, const ValueLayouts& layouts, Mends& mends) {
  const SetLayout layout{layouts.set_sorted_integers, layouts.hash_seed};
  auto set = std::make_unique<Set>();
  const Aside aside(*set, Aside::Use::value);
  if constexpr (std::is_same_v<Cursor, CountedCursor>)
    set->prepare_for(members.likely_members(), layout);
  while (members.more()) {
    mends.expect(set->add(members.next(), layout), "a set has a member twice");
  }
  return {std::move(set)};
}

/// Here Redis refuses a repeated member too.
DecodedValue read_counted_set(Reader& in, const ValueLayouts& layouts) {
  Mends mends;
  DecodedValue set = read_set(CountedCursor(in), layouts, mends);
  if (const char* fault = mends.take()) throw Error(fault);
  return set;
}

template <class Cursor>
DecodedValue read_hash(Cursor elements, const ValueLayouts& layouts) {
  const HashLayout layout{layouts.hash_packed_fields, layouts.hash_packed_length,
                          layouts.hash_seed};
  auto hash = std::make_unique<Hash>();
  const Aside aside(*hash, Aside::Use::value);
  if constexpr (std::is_same_v<Cursor, CountedCursor>)
    hash->prepare_for(elements.likely_members(), layout);
  SeenNames seen;
  while (elements.more()) {
    const PackedItem field = elements.next();
    const PackedItem value = elements.next();
    if (seen.is_surely_new(field.text())) {
      hash->add(field.text(), value.text(), layout);
    } else {
      require(hash->set(field.text(), value.text(), layout), "a hash has a field twice");
    }
  }
  return {std::move(hash)};
}

double parse_score(const PackedItem& item) {
  if (item.is_integer()) return static_cast<double>(item.integer());
  const std::string_view text = item.text();
  double score = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), score);
  if (error == std::errc() && end == text.end()) return score;
  // Redis takes all that C does, such as a plus sign, or an exponent that overflows to infinity.
  const std::string terminated(text);
  char* stop = nullptr;
  score = std::strtod(terminated.c_str(), &stop);
  require(!text.empty() && stop == terminated.c_str() + text.size(), "a score is not a number");
  return score;
}

double read_text_score(Reader& in) {
  constexpr uint8_t first_special = 253;
  constexpr std::array<double, 3> special{NAN, INFINITY, -INFINITY};
  const uint8_t size = in.byte();
  return size >= first_special ? special[size - first_special] : parse_score(in.raw(size));
}

void add_scored(SortedSet& set, SeenNames& seen, std::string_view member, double score,
                const ValueLayouts& layouts) {
  require(!std::isnan(score), "a score is not a number");
  require(seen.is_surely_new(member) || !set.score_of(member), "a sorted set has a member twice");
  set.insert({score, member},
             {layouts.zset_packed_members, layouts.zset_packed_length, layouts.hash_seed});
}

DecodedValue read_counted_sorted_set(Reader& in, Tag tag, const ValueLayouts& layouts) {
  auto set = std::make_unique<SortedSet>();
  const Aside aside(*set, Aside::Use::value);
  SeenNames seen;
  std::string member;
  const uint64_t count = in.count();
  set->prepare_for(std::min(count, most_members_prepared_for),
                   {layouts.zset_packed_members, layouts.zset_packed_length, layouts.hash_seed});
  for (uint64_t left = count; left > 0; --left) {
    member = in.string();
    add_scored(*set, seen, member,
               tag == Tag::zset ? in.little_endian<double>() : read_text_score(in), layouts);
  }
  return {std::move(set)};
}

template <class Cursor>
DecodedValue read_sorted_set(Cursor elements, const ValueLayouts& layouts) {
  auto set = std::make_unique<SortedSet>();
  const Aside aside(*set, Aside::Use::value);
  SeenNames seen;
  while (elements.more()) {
    const PackedItem member = elements.next();
    add_scored(*set, seen, member.text(), parse_score(elements.next()), layouts);
  }
  return {std::move(set)};
}

}  // namespace

DecodedValue read_value(Reader& in, Tag tag, const ValueLayouts& layouts) {
  switch (tag) {
    case Tag::string:
      return read_string(in);
    case Tag::list:
    case Tag::list_ziplist:
    case Tag::list_of_ziplists:
    case Tag::list_of_listpacks:
      return read_list(in, tag, layouts);
    case Tag::set:
      return read_counted_set(in, layouts);
    case Tag::set_intset:
      return read_set(IntsetCursor(in.string(), in.mends()), layouts, in.mends());
    case Tag::set_listpack:
      return read_set(ListpackCursor(in.string(), in.mends()), layouts, in.mends());
    case Tag::hash:
      return read_hash(CountedCursor(in, 2), layouts);
    case Tag::hash_zipmap:
      return read_hash(ZipmapCursor(in.string()), layouts);
    case Tag::hash_ziplist:
      return read_hash(ZiplistCursor(in.string()), layouts);
    case Tag::hash_listpack:
      return read_hash(ListpackCursor(in.string(), in.mends()), layouts);
    case Tag::zset:
    case Tag::zset_with_text_scores:
      return read_counted_sorted_set(in, tag, layouts);
    case Tag::zset_ziplist:
      return read_sorted_set(ZiplistCursor(in.string()), layouts);
    case Tag::zset_listpack:
      return read_sorted_set(ListpackCursor(in.string(), in.mends()), layouts);
    case Tag::stream_v1:
    case Tag::stream_v2:
    case Tag::stream_v3:
      return {read_stream(in, tag)};
    case Tag::early_module:
    case Tag::module:
      refuse_module(in);
    case Tag::early_hash_with_ttls:
    case Tag::early_hash_listpack_with_ttls:
    case Tag::hash_with_ttls:
    case Tag::hash_listpack_with_ttls:
      throw Error("hash-field TTLs are not supported; remove them with HPERSIST and save again",
                  Error::Kind::unsupported);
    default:
      throw Error("unknown record type " + std::to_string(static_cast<int>(tag)));
  }
}

void refuse_module(Reader& in) {
  // The ID is nine letters of six bits each, then ten bits of version.
  constexpr std::string_view letters =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  const uint64_t id = in.length();
  std::string name;
  for (int shift = 58; shift >= 10; shift -= 6) name += letters[id >> shift & 63];
  throw Error("modules are not supported, and this is data of the module type '" + name + "'",
              Error::Kind::unsupported);
}

}  // namespace miniredis::rdb
