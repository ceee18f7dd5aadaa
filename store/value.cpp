#include "store/value.hpp"

#include <array>

namespace miniredis {

std::string_view name_of(ValueType type) {
  constexpr std::array<std::string_view, 6> names{"string", "list", "set",
                                                  "zset",   "hash", "stream"};
  return names[static_cast<size_t>(type)];
}

}  // namespace miniredis
