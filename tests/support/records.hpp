#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "store/random.hpp"

namespace miniredis {

/// Records of a few hundred bytes. Those of one shape have their field names and a few words in
/// common, so they compress well with a dictionary and hardly without.
inline std::string record(uint64_t shape, uint64_t number, size_t fields = 12) {
  Random of_shape(shape);
  Random of_record(shape << 32 | number);
  const auto word = [&of_shape] {
    std::string text(12, ' ');
    for (char& letter : text) letter = static_cast<char>('a' + of_shape.below(26));
    return text;
  };
  std::string text = "{";
  for (size_t field = 0; field < fields; ++field) {
    const std::array<std::string, 3> choices{word(), word(), std::to_string(of_record.below(9999))};
    text += "\"" + word() + "\":\"" + choices[of_record.below(choices.size())] + "\",";
  }
  return text + "\"id\":" + std::to_string(number) + "}";
}

inline std::string noise(uint64_t seed, size_t size) {
  Random random(seed);
  std::string bytes(size, '\0');
  for (char& byte : bytes) byte = static_cast<char>(random.next());
  return bytes;
}

}  // namespace miniredis
