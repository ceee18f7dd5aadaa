#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "tests/support/transcript.hpp"

namespace miniredis {

/// Members are their numbers, padded with x to `width`. A hash or sorted set has the number too.
inline void add_members(Client& client, const std::string& command, const std::string& key,
                        int count, size_t width = 8, int first = 0) {
  const int per_command = static_cast<int>(std::clamp<size_t>(100'000 / width, 1, 500));
  for (int start = first; start < first + count; start += per_command) {
    std::vector<std::string> words{command, key};
    for (int number = start; number < std::min(start + per_command, first + count); ++number) {
      std::string member = std::to_string(number);
      if (command == "ZADD" || command == "HSET") words.push_back(member);
      member.resize(std::max(width, member.size()), 'x');
      words.push_back(std::move(member));
    }
    client.call(words);
  }
}

/// Takes a client's output as it comes, so many bytes at a time.
inline std::string read_slowly(Transcript& server, Client& client, size_t bytes_at_a_time) {
  FakeStream& stream = client.stream();
  for (size_t before = SIZE_MAX; stream.received.size() != before;) {
    before = stream.received.size();
    stream.make_room(bytes_at_a_time);
    server.settle();
  }
  stream.make_room(SIZE_MAX);
  return std::exchange(stream.received, {});
}

}  // namespace miniredis
