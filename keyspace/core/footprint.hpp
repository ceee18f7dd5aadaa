#pragma once

#include <string>
#include <string_view>

#include "store/allocator.hpp"

/// What the standard containers allocate, for the accounts of maxmemory-clients.
namespace miniredis {

/// A std::string of this text, without the object itself.
inline size_t text_footprint(std::string_view text) {
  return text.size() <= std::string().capacity() ? 0 : allocated_size(text.size() + 1);
}

/// One element of a std::map or a std::set.
template <class Tree>
constexpr size_t node_footprint = allocated_size(4 * sizeof(void*) +
                                                 sizeof(typename Tree::value_type));

}  // namespace miniredis
