#pragma once

#include <unordered_set>
#include <utility>
#include <vector>

#include "keyspace/core/call.hpp"
#include "store/random.hpp"
#include "store/value.hpp"

namespace miniredis {

/// What SRANDMEMBER, HRANDFIELD and ZRANDMEMBER ask for when they are given a count.
struct RandomPicks {
  size_t count = 0;
  bool may_repeat = false;
  bool with_values = false;
};

/// Reads "count [KEYWORD]" from word 2 on, where the keyword is WITHVALUES or WITHSCORES.
Result<RandomPicks> parse_random_picks(Call& call, std::string_view keyword);

/// Picks that may repeat are limited to a reply of proto-max-bulk-len. This fails if `count` picks
/// of this mean size pass it.
Status check_size_of_picks(const Call& call, size_t count, double bytes_each);

/// More than the mean size of a pick from a collection of `size` members.
double generous_size_of_pick(const Value& collection, size_t size);

/// Fails unless the reply is expected to fit. `write(n)` writes the nth of some fair sample of
/// picks, which are measured and taken back.
template <class Write>
Status try_size_of_picks(Call& call, size_t count, size_t samples, Write write) {
  constexpr size_t shortest_pick = std::string_view("$0\r\n\r\n").size();
  if (const Status fits = check_size_of_picks(call, count, shortest_pick); !fits) return fits;
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  size_t bytes = 0;
  for (size_t sample = 0; sample < samples && !reply.overflowed(); ++sample) {
    write(sample);
    bytes += reply.bytes_since(start);
    reply.discard_from(start);
  }
  reply.close(start);
  return check_size_of_picks(call, count,
                             static_cast<double>(bytes) / static_cast<double>(samples));
}

/// Writes `count` different members, in the collection's order.
template <class Member, class Write>
void write_selection(Random& random, const std::vector<Member>& all, size_t count, Write write) {
  for (size_t index = 0; count > 0; ++index) {
    Pace::step();
    if (random.below(all.size() - index) >= count) continue;
    write(all[index]);
    --count;
  }
}

/// Writes `count` different members, at most a third of all, so that most draws are new.
template <class Draw, class ListAll, class Write>
void write_different_draws(Random& random, size_t count, Draw draw, ListAll list_all, Write write) {
  std::unordered_set<decltype(draw())> picked;
  for (size_t draws = 2 * count + 64; draws > 0 && picked.size() < count; --draws) {
    if (const auto [member, is_new] = picked.insert(draw()); is_new) write(*member);
  }
  if (picked.size() == count) return;
  auto others = list_all();
  std::erase_if(others, [&](const auto& member) { return picked.contains(member); });
  write_selection(random, others, count - picked.size(), write);
}

/// Replies with picks from a collection, which must not be empty.
///
/// `draw()` gives a reference to a random member (a pointer, an index or a position), `list_all()`
/// a vector of them all in order, and `write(reference)` writes the member, and then its value if
/// that was asked for.
template <class Collection, class Draw, class ListAll, class Write>
Status reply_random_picks(Call& call, const RandomPicks& picks, const Collection& collection,
                          Draw draw, ListAll list_all, Write write) {
  Reply reply = call.reply();
  const size_t size = collection.size();
  const size_t count = picks.may_repeat || picks.count < size ? picks.count : size;
  const auto write_pick = [&](const auto& member) {
    if (picks.with_values && reply.is_resp3()) reply.array(2);
    write(member);
    Pace::step(Pace::work_to_add);
  };

  // Drawing in a packed collection walks it, and drawing most of a large one meets many repeats.
  constexpr size_t few_members = 512;
  constexpr size_t many_picks = 16384;
  const bool lists_all = count > size / 3 || (size <= few_members && count > 3) ||
                         (count > many_picks && count > size / 32);
  const auto all = lists_all ? list_all() : decltype(list_all())();
  if (picks.may_repeat && count > 1 &&
      !check_size_of_picks(call, count, generous_size_of_pick(collection, size))) {
    const Status fits = try_size_of_picks(call, count, lists_all ? size : count, [&](size_t nth) {
      write_pick(lists_all ? all[nth] : draw());
    });
    if (!fits) return fits;
  }

  reply.array(picks.with_values && !reply.is_resp3() ? count * 2 : count);
  if (picks.may_repeat || count == 1) {
    for (size_t left = count; left > 0 && !reply.overflowed(); --left)
      write_pick(lists_all ? all[call.random().below(size)] : draw());
  } else if (lists_all) {
    write_selection(call.random(), all, count, write_pick);
  } else {
    write_different_draws(call.random(), count, draw, list_all, write_pick);
  }
  return {};
}

}  // namespace miniredis
