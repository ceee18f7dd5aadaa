#include "keyspace/core/key_positions.hpp"

#include <algorithm>

#include "protocol/numbers.hpp"

namespace miniredis {

void KeyPositions::find(Words words, std::vector<size_t>& positions) const {
  const auto size = static_cast<int64_t>(words.size());
  if (first != 0) {
    const int64_t end = std::min<int64_t>(last < 0 ? size + last : last, size - 1);
    for (int64_t position = first; position <= end; position += step) positions.push_back(position);
  }
  if (count_at != 0 && count_at < size) {
    const int64_t count = parse_integer(words[count_at]).value_or(0);
    for (int64_t i = 1; i <= count && count < size - count_at; ++i)
      positions.push_back(count_at + i);
  }
  if (find_more != nullptr) find_more(words, positions);
}

}  // namespace miniredis
