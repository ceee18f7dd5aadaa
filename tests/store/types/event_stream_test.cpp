#include "store/types/event_stream.hpp"

#include <doctest/doctest.h>

#include <array>
#include <map>
#include <string>
#include <vector>

#include "store/random.hpp"
#include "tests/store/types/moving.hpp"

namespace miniredis {
namespace {

using Model = std::map<StreamId, std::vector<std::string>>;

Model entries_in(const EventStream& stream, StreamIdRange range, bool backwards) {
  Model entries;
  const auto add = [&](const StreamEntry& entry) {
    if (!entries.empty()) {
      REQUIRE(
          (backwards ? entry.id() < entries.begin()->first : entry.id() > entries.rbegin()->first));
    }
    std::vector<std::string>& words = entries[entry.id()];
    entry.for_each_field([&](std::string_view name, std::string_view value) {
      words.emplace_back(name);
      words.emplace_back(value);
    });
    REQUIRE(words.size() == entry.field_count() * 2);
    return true;
  };
  backwards ? stream.walk_backwards(range, add) : stream.walk(range, add);
  return entries;
}

void append(EventStream& stream, StreamId id, const std::vector<std::string>& words) {
  stream.append(id, std::vector<std::string_view>(words.begin(), words.end()), {4096, 10});
}

TEST_CASE("a stream agrees with a model") {
  Random random(1);
  EventStream stream;
  const size_t bytes_when_new = stream.bytes();
  RestlessMover mover;
  Model model;
  StreamId last;
  const auto some_id = [&] { return StreamId{random.below(last.millis + 2), random.below(3)}; };
  for (int step = 1; step <= 5000; ++step) {
    mover.move_some(stream);
    if (random.below(2) == 0) {
      last = random.below(2) == 0 ? *last.next() : StreamId{last.millis + 1, random.below(2)};
      model[last] = {random.below(4) == 0 ? "odd" : "usual", std::string(random.below(200), 'v')};
      if (random.below(8) == 0) model[last].resize(4);
      append(stream, last, model[last]);
    } else {
      const StreamId id = some_id();
      REQUIRE(stream.erase(id) == (model.erase(id) == 1));
    }
    if (step % 1000 == 0) {
      const StreamTrim trim{.max_length = model.size() - 25, .min_id = {some_id().millis / 2, 0}};
      stream.trim(trim);
      model.erase(model.begin(), model.lower_bound(trim.min_id));
      while (model.size() > trim.max_length) model.erase(model.begin());
    }
    REQUIRE(stream.size() == model.size());
    if (step % 100 != 0) continue;
    const auto [first, end] = std::minmax({some_id(), some_id()});
    REQUIRE(entries_in(stream, {first, end}, step % 200 == 0) ==
            Model(model.lower_bound(first), model.upper_bound(end)));
    REQUIRE(stream.first_id() == model.begin()->first);
    REQUIRE(stream.last()->id() == model.rbegin()->first);
  }
  CHECK(entries_in(static_cast<EventStream&>(*stream.clone()), {}, false) == model);
  CHECK(stream.trim({.max_length = 0}) == model.size());
  CHECK(stream.bytes() == bytes_when_new);
}

TEST_CASE("a stream takes IDs below a deleted tail once its last ID is set back") {
  EventStream stream;
  append(stream, {1, 0}, {"f", "kept"});
  append(stream, {9, 0}, {"f", "deleted"});
  stream.erase({9, 0});
  stream.set_history({.last_id = {1, 0}, .entries_added = 2});
  append(stream, {2, 0}, {"f", "new"});
  CHECK(entries_in(stream, {}, true) == Model{{{1, 0}, {"f", "kept"}}, {{2, 0}, {"f", "new"}}});
  CHECK(stream.erase({2, 0}));
}

TEST_CASE("deleting most of a stream shrinks it, and leaves its nodes' bounds where they were") {
  const std::string value(100, 'v');
  const std::array<std::string_view, 2> fields{"f", value};
  EventStream whole;
  EventStream thinned;
  for (uint64_t id = 1; id <= 10'000; ++id) {
    whole.append({id, 0}, fields, {4096, 100});
    thinned.append({id, 0}, fields, {4096, 100});
    if (id > 3 && (id - 3) % 25 != 1) thinned.erase({id - 3, 0});
  }
  CHECK(thinned.size() == 403);
  CHECK(thinned.bytes() < whole.bytes() / 10);
  REQUIRE(thinned.node_count() == whole.node_count());
  for (size_t rank = 0; rank < whole.node_count(); ++rank)
    REQUIRE(thinned.node(rank).top_id() == whole.node(rank).top_id());
}

TEST_CASE("an exact trim shrinks a stream that is one node") {
  const std::string value(100, 'v');
  const std::array<std::string_view, 2> fields{"f", value};
  EventStream stream;
  for (uint64_t id = 1; id <= 10'000; ++id) stream.append({id, 0}, fields, {});
  const size_t bytes_when_full = stream.bytes();
  CHECK(stream.trim({.max_length = 400}) == 9600);
  CHECK(stream.bytes() < bytes_when_full / 12);
  CHECK(stream.first_id() == StreamId{9601, 0});
  CHECK(entries_in(stream, {}, true).size() == 400);
}

TEST_CASE("groups count in a stream's bytes, are copied with it, and are freed in slices") {
  EventStream stream;
  const size_t bytes_when_new = stream.bytes();
  ConsumerGroup& group = stream.group("a group with a long name");
  for (uint64_t i = 0; i < 1000; ++i) group.set_pending({{i, 0}, &group.consumer("ann"), 5, 1});
  for (uint64_t i = 0; i < 1000; i += 4) group.set_pending({{i, 0}, &group.consumer("bob"), 6, 2});
  CHECK(stream.bytes() > bytes_when_new + 1000 * sizeof(PendingEntry));
  CHECK(group.consumer("ann").pending_count() == 750);

  const auto copy = stream.clone();
  group.erase_consumer("ann");
  CHECK(group.pending_count() == 250);
  stream.erase_group("a group with a long name");
  CHECK(stream.bytes() == bytes_when_new);

  const ConsumerGroup& copied = static_cast<EventStream&>(*copy).groups().begin()->second;
  CHECK(copied.find_pending({4, 0})->owner == copied.find_consumer("bob"));
  CHECK(copied.find_pending({5, 0})->deliveries == 1);
  size_t slices = 1;
  while (!copy->release_some(100)) ++slices;
  CHECK(slices == 11);
  CHECK(copy->bytes() == bytes_when_new);
}

}  // namespace
}  // namespace miniredis
