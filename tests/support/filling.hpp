#pragma once

#include <string>
#include <vector>

#include "tests/support/transcript.hpp"

namespace miniredis {

inline const std::string oom = "OOM command not allowed when used memory > 'maxmemory'.";

/// Sets PREFIX0, PREFIX1... in one pipeline, and returns how many were stored.
inline int fill(Client& client, const std::string& prefix, int count, size_t value_bytes,
                const std::vector<std::string>& options = {}) {
  for (int i = 0; i < count; ++i) {
    std::vector<std::string> words{"SET", prefix + std::to_string(i),
                                   std::string(value_bytes, 'v')};
    words.insert(words.end(), options.begin(), options.end());
    client.send(words);
  }
  const std::string replies = client.replies();
  int stored = 0;
  for (size_t at = replies.find("OK"); at != std::string::npos; at = replies.find("OK", at + 1))
    ++stored;
  return stored;
}

/// How many of PREFIX0 to PREFIX(count - 1) exist. `command` may be TOUCH, to use them as well.
inline int surviving(Client& client, const std::string& prefix, int count,
                     const std::string& command = "EXISTS") {
  std::vector<std::string> words{command};
  for (int i = 0; i < count; ++i) words.push_back(prefix + std::to_string(i));
  return std::stoi(client.call(words));
}

}  // namespace miniredis
