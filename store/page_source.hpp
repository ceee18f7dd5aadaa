#pragma once

#include <cstddef>
#include <vector>

namespace miniredis {

/// Address space for pages, straight from the system, where only what is touched is resident. It is
/// mapped an extent at a time, for as long as one of the extent's pages is taken.
class PageSource {
 public:
  PageSource() = default;
  PageSource(const PageSource&) = delete;
  PageSource& operator=(const PageSource&) = delete;
  ~PageSource();

  /// The untouched memory of a page that is not taken. Throws std::bad_alloc if the system has
  /// none.
  char* take(size_t page);
  void give_back(size_t page, size_t resident_bytes);

 private:
  struct Extent {
    char* memory = nullptr;
    size_t pages_taken = 0;
  };

  std::vector<Extent> extents_;
};

/// The unit in which the system makes memory resident.
size_t system_page_bytes();
inline size_t in_system_pages(size_t bytes) {
  const size_t unit = system_page_bytes();
  return (bytes + unit - 1) & ~(unit - 1);
}

/// Spares a range that is about to be written a fault for each system page. False before
/// Linux 5.14.
bool make_resident(char* begin, size_t bytes);

/// Gives back the system pages that lie wholly within the range. They read as zeros afterwards.
void return_to_system(char* begin, size_t bytes);

}  // namespace miniredis
