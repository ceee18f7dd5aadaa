#pragma once

#include <array>

#include "keyspace/core/arguments.hpp"

namespace miniredis {

/// What LMPOP, ZMPOP and their blocking forms ask for.
struct MultiPop {
  Words keys;
  size_t end = 0;  ///< Which of the two keywords was given.
  size_t count = 1;
};

/// Reads "numkeys key [key ...] END [COUNT count]", where END is one of `ends`.
Result<MultiPop> parse_multi_pop(Arguments args, std::array<std::string_view, 2> ends);

}  // namespace miniredis
