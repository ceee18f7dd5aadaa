#pragma once

#include <cstddef>
#include <vector>

namespace miniredis {

/// Address space for pages, straight from the system, where only what is touched is resident.
class PageSource {
 public:
  PageSource() = default;
  PageSource(const PageSource&) = delete;
  PageSource& operator=(const PageSource&) = delete;
  ~PageSource();

  /// An untouched page. Throws std::bad_alloc if the system has none.
  char* fresh_page();

 private:
  std::vector<char*> extents_;
  size_t pages_left_ = 0;
};

/// The unit in which the system makes memory resident.
size_t system_page_bytes();

/// Gives back the system pages that lie wholly within the range. They read as zeros afterwards.
void return_to_system(char* begin, size_t bytes);

}  // namespace miniredis
