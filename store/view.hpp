#pragma once

#include <optional>

#include "store/entry.hpp"

namespace miniredis {

/// Stands for a `const T*` to a key's collection, which may be null. A small collection has no
/// object of its own, so the view carries one. It is good, and so is any element that it gives out,
/// until the entry is changed or moved. A pointer or reference to the collection lasts only as long
/// as the view, so a temporary one gives none.
template <LiesInCells T>
class View {
 public:
  View() = default;
  explicit View(const T* value) : value_(value) {}
  explicit View(Entry entry) : value_(static_cast<const T*>(entry.value())) {
    if (value_ == nullptr) value_ = &in_cell_.emplace(entry.cell_form());
  }
  View(const View& other) { point_as(other); }
  View& operator=(const View& other) {
    if (this != &other) point_as(other);
    return *this;
  }
  ~View() = default;

  const T* operator->() const { return value_; }
  const T& operator*() const& { return *value_; }
  operator const T*() const& { return value_; }  // NOLINT(google-explicit-constructor)
  const T& operator*() const&& = delete;
  operator const T*() const&& = delete;

 private:
  void point_as(const View& other) {
    in_cell_.reset();
    const auto form = other.in_cell_ ? other.in_cell_->cell_form() : std::nullopt;
    value_ = form ? &in_cell_.emplace(*form) : other.value_;
  }

  const T* value_ = nullptr;
  std::optional<T> in_cell_;
};

}  // namespace miniredis
