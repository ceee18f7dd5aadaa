#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>

namespace miniredis {

enum class ValueType : uint8_t { string, list, set, zset, hash, stream };

/// A view of a collection that is one short run of packed elements, and so can lie in its key's
/// cell. There it takes no pointer, no object and no allocation, and is found with its key.
struct CellForm {
  /// Each change copies the whole, and often to a cell of another size.
  static constexpr size_t most_bytes = 512;
  static constexpr size_t most_elements = UINT8_MAX;

  uint8_t* bytes = nullptr;
  uint16_t length = 0;
  uint8_t elements = 0;
  ValueType type = ValueType::list;
  bool is_integers = false;  ///< Tells a set's two packed forms apart.

  static constexpr bool holds(size_t length, size_t elements) {
    return length <= most_bytes && elements <= most_elements;
  }
};

/// Such a type can be made around a `CellForm`, whose bytes it borrows.
template <class T>
concept LiesInCells = std::constructible_from<T, CellForm>;

}  // namespace miniredis
