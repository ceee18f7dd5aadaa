#pragma once

#include <compare>
#include <cstdint>
#include <optional>

namespace miniredis {

struct StreamId {
  uint64_t millis = 0;
  uint64_t sequence = 0;

  static constexpr StreamId max() { return {UINT64_MAX, UINT64_MAX}; }

  friend auto operator<=>(const StreamId&, const StreamId&) = default;
  bool is_zero() const { return millis == 0 && sequence == 0; }

  std::optional<StreamId> next() const {
    if (*this == max()) return std::nullopt;
    return StreamId{sequence == UINT64_MAX ? millis + 1 : millis, sequence + 1};
  }
  std::optional<StreamId> previous() const {
    if (is_zero()) return std::nullopt;
    return StreamId{sequence == 0 ? millis - 1 : millis, sequence - 1};
  }
};

/// Both ends are included.
struct StreamIdRange {
  StreamId first;
  StreamId last = StreamId::max();

  static StreamIdRange after(StreamId id) {
    const auto next = id.next();
    return next ? StreamIdRange{*next} : StreamIdRange{StreamId::max(), {}};
  }
};

}  // namespace miniredis
