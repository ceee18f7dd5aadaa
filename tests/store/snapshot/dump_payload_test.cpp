#include "store/snapshot/dump_payload.hpp"
#include "store/snapshot/stream_format.hpp"
#include "store/types/event_stream.hpp"

#include <doctest/doctest.h>

#include "store/snapshot/compact_forms.hpp"
#include "store/snapshot/rdb_writer.hpp"
#include "tests/store/snapshot/fixture.hpp"

namespace miniredis {
namespace {

using namespace std::string_literals;
using rdb::Tag;

std::string restored(std::string_view records, uint64_t most_expansion = UINT64_MAX) {
  try {
    const RestoredValue result = restore_value(records, {}, most_expansion);
    return describe(result.value.get(), result.text);
  } catch (const rdb::Error& error) {
    return "refused: "s + error.what();
  }
}

std::string wrapped(Tag tag, std::string_view compact_form) {
  rdb::Writer out;
  out.tag(tag);
  out.copied_string(compact_form);
  return out.take().bytes;
}

std::string listpack(Tag tag, std::initializer_list<std::string_view> elements) {
  rdb::ListpackBuilder builder;
  for (const std::string_view element : elements) builder.add(element);
  return wrapped(tag, builder.finish());
}

TEST_CASE("the checksum is CRC-64/Jones") {
  CHECK(rdb::checksum(0, "123456789") == 0xe9c6d914c4b8d9ca);
  CHECK(rdb::checksum(rdb::checksum(0, "1234"), "56789") == 0xe9c6d914c4b8d9ca);
}

TEST_CASE("a listpack reads back at every boundary of its encodings") {
  std::vector<std::string> elements;
  for (int bits = 0; bits < 63; ++bits) {
    const int64_t power = int64_t{1} << bits;
    for (const int64_t n : {power - 1, power, -power, -power - 1})
      elements.push_back(std::to_string(n));
  }
  for (const size_t size : {0, 63, 64, 125, 126, 4095, 4096, 16377, 16378, 16379}) {
    elements.emplace_back(size, 'x');
  }
  rdb::ListpackBuilder builder;
  for (const std::string_view element : elements) builder.add(element);
  rdb::Mends mends;
  rdb::ListpackCursor cursor(builder.finish(), mends);
  for (const std::string& element : elements) CHECK(std::string(cursor.next().text()) == element);
  CHECK_FALSE(cursor.more());
  CHECK(mends.take() == nullptr);
}

TEST_CASE("a listpack element's trailer reads with and without the older versions' padding") {
  for (const auto& [size, trailer] :
       {std::pair(16'383, "\0\xff\xff"s), std::pair(2'097'151, "\0\xff\xff\xff"s)}) {
    const std::string element(size - 5, 'x');
    rdb::ListpackBuilder builder;
    builder.add(std::string_view(element));
    builder.add(0);
    std::string bytes(builder.finish());
    REQUIRE(bytes.substr(6 + size, trailer.size()) == trailer);
    const std::string older = restored(wrapped(Tag::hash_listpack, bytes));
    CHECK(older.ends_with("x=0"));

    bytes.replace(6 + size, 2, "\x7f");
    --bytes[0];
    CHECK((restored(wrapped(Tag::hash_listpack, bytes)) == older));
  }
}

TEST_CASE("no payload makes a value that breaks its type's rules") {
  CHECK(restored(listpack(Tag::set_listpack, {"b", "1"})) == "set 1 b");
  CHECK(restored(listpack(Tag::set_listpack, {"1", "1"})) == "set 1");
  CHECK(restored("\2\2\1a\1a") == "refused: a set has a member twice");
  CHECK(restored(listpack(Tag::set_listpack, {})) == "refused: the collection is empty");
  CHECK(restored(listpack(Tag::hash_listpack, {"f", "1", "f", "2"})) ==
        "refused: a hash has a field twice");
  CHECK(restored(listpack(Tag::hash_listpack, {"f"})) ==
        "refused: a listpack has too few elements");
  CHECK(restored(listpack(Tag::zset_listpack, {"b", "inf", "a", "1.5"})) == "zset 1.500000a infb");
  CHECK(restored(listpack(Tag::zset_listpack, {"a", "nan"})) == "refused: a score is not a number");
  CHECK(restored(listpack(Tag::zset_listpack, {"a", "1", "a", "2"})) ==
        "refused: a sorted set has a member twice");
  CHECK(restored(wrapped(Tag::set_intset, "\2\0\0\0\2\0\0\0\2\0\1\0"s)) == "set 1 2");
}

TEST_CASE("the old compact forms read") {
  CHECK(restored(wrapped(Tag::hash_zipmap, "\1\1f\1\2v..\xff"s)) == "hash f=v");
  CHECK(restored(
            wrapped(Tag::list_ziplist, "\x14\0\0\0\x0f\0\0\0\3\0\0\1a\3\xf3\2\xc0\xfe\xff\xff"s)) ==
        "list a 2 -2");
  CHECK(restored("\3\2\1a\0031.5\1b\xff"s) == "zset -infb 1.500000a");
}

TEST_CASE("lengths are checked before anything is allocated") {
  const std::string endless = "\x81\x7f\xff\xff\xff\xff\xff\xff\xff";
  for (const char tag : {0, 1, 2, 3, 4, 5, 14, 16, 18, 19}) {
    CHECK(restored(tag + endless).starts_with("refused: unexpected end"));
  }
  CHECK(restored("\0\xc3\2\x80\x7f\xff\xff\xff\0a"s) ==
        "refused: a compressed string has an impossible length");
  const std::string hundred_as = "\0\xc3\5\x40\x64\0a\xe0\x5a\0"s;
  CHECK(restored(hundred_as) == std::string(100, 'a'));
  CHECK(restored(hundred_as, 99) == "refused: it expands too far");
}

/// A stream of one node, whose entries are numbered from 0-1 on.
std::string stream_of(rdb::ListpackBuilder& node, uint64_t entries, uint64_t entries_added) {
  rdb::Writer out;
  out.tag(Tag::stream_v2);
  out.length(1);
  out.copied_string(std::string(sizeof(StreamId), '\0'));
  out.copied_string(node.finish());
  // Its length; its last, first and highest deleted ID; the entries added; no groups.
  for (const uint64_t number :
       std::initializer_list<uint64_t>{entries, 0, entries, 0, 1, 0, 0, entries_added, 0}) {
    out.length(number);
  }
  return out.take().bytes;
}

/// The first entry has a name of its own, and the others share `name`.
rdb::ListpackBuilder node_sharing(std::string_view name, int64_t entries) {
  rdb::ListpackBuilder node;
  const auto add = [&](std::initializer_list<int64_t> numbers) {
    for (const int64_t number : numbers) node.add(number);
  };
  add({entries, 0, 1});
  node.add(name);
  add({0});
  add({0, 0, 1, 1, 7, 7, 6});
  for (int64_t id = 2; id <= entries; ++id) add({rdb::stream_entry_shares_names, 0, id, 7, 4});
  return node;
}

TEST_CASE("a small stream node cannot take any amount of memory") {
  const std::string name(20'000, 'n');
  auto modest = node_sharing(name, 10);
  CHECK(restore_value(stream_of(modest, 10, 10), {}).value->bytes() > 9 * name.size());
  auto greedy = node_sharing(name, 1000);
  CHECK(restored(stream_of(greedy, 1000, 1000)) == "refused: a stream node is too large");
}

TEST_CASE("a restored stream's count of entries added cannot wrap to below its length") {
  auto node = node_sharing("name", 2);
  const auto value = restore_value(stream_of(node, 2, UINT64_MAX), {}).value;
  auto& stream = static_cast<EventStream&>(*value);
  stream.append({1, 0}, std::array<std::string_view, 2>{"name", "value"}, {});
  CHECK(stream.history().entries_added == INT64_MAX);
}

TEST_CASE("every type comes back from its payload, and a damaged one does no harm") {
  RandomStore random(3);
  const auto records_of = [&](const Slot& slot) {
    return std::string(payload_records(dump_payload(slot.entry())).value());
  };
  for (int round = 0; round < 18; ++round) {
    Slot slot = random.store.find(0, "key", Lookup::write);
    slot.erase();
    random.grow(slot, static_cast<ValueType>(round % 6), round < 6 ? 700 : 8);
    const std::string records = records_of(slot);
    CHECK(restored(records) == describe(slot.entry()));

    for (int attempt = 0; round >= 6 && attempt < 500; ++attempt) {
      std::string damaged = records;
      damaged[random.random.below(damaged.size())] = static_cast<char>(random.random.next());
      const std::string contents = restored(damaged);
      if (contents.starts_with("refused")) continue;
      RestoredValue accepted = restore_value(damaged, {});
      if (!accepted.value) continue;
      slot.set(std::move(accepted.value), no_deadline, {});
      CHECK(restored(records_of(slot)) == contents);
    }
  }
}

}  // namespace
}  // namespace miniredis
