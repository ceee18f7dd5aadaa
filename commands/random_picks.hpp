#pragma once

#include <unordered_set>
#include <utility>
#include <vector>

#include "keyspace/core/call.hpp"
#include "store/random.hpp"

namespace miniredis {

/// What SRANDMEMBER, HRANDFIELD and ZRANDMEMBER ask for when they are given a count.
struct RandomPicks {
  size_t count = 0;
  bool may_repeat = false;
  bool with_values = false;
};

/// Reads "count [KEYWORD]" from word 2 on, where the keyword is WITHVALUES or WITHSCORES.
Result<RandomPicks> parse_random_picks(Call& call, std::string_view keyword);

/// Writes the array's header. Fails if so many picks could not be sent however short they are.
Status begin_random_picks(Call& call, const RandomPicks& picks, size_t count);
/// Fails if the reply has grown past proto-max-bulk-len since `start`.
Status check_random_picks(Call& call, Reply::Mark start);

/// Replies with picks from a collection of `size` members, which must not be empty.
///
/// `draw()` gives a reference to a random member (a pointer, an index or a position), `list_all()`
/// a vector of them all in order, and `write(reference)` writes the member, and then its value if
/// that was asked for.
template <class Draw, class ListAll, class Write>
Status reply_random_picks(Call& call, const RandomPicks& picks, size_t size, Draw draw,
                          ListAll list_all, Write write) {
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  const size_t count = picks.may_repeat || picks.count < size ? picks.count : size;
  if (const Status begun = begin_random_picks(call, picks, count); !begun) return begun;
  const auto write_pick = [&](const auto& member) {
    if (picks.with_values && reply.is_resp3()) reply.array(2);
    write(member);
  };

  // Drawing in a packed collection walks it, and drawing most of a large one meets many repeats.
  constexpr size_t few_members = 512;
  const bool lists_all = count > size / 3 || (size <= few_members && count > 3);
  const auto all = lists_all ? list_all() : decltype(list_all())();
  if (picks.may_repeat || count == 1) {
    for (size_t left = count; left > 0 && !reply.overflowed(); --left) {
      if (const Status fits = check_random_picks(call, start); !fits) return fits;
      write_pick(lists_all ? all[call.random().below(size)] : draw());
    }
  } else if (lists_all) {
    for (size_t index = 0, left = count; left > 0; ++index) {
      if (call.random().below(size - index) >= left) continue;
      write_pick(all[index]);
      --left;
    }
  } else {
    for (std::unordered_set<decltype(draw())> picked; picked.size() < count;) {
      if (const auto [member, is_new] = picked.insert(draw()); is_new) write_pick(*member);
    }
  }
  return {};
}

}  // namespace miniredis
