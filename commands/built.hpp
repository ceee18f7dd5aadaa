#pragma once

#include <memory>
#include <utility>

#include "base/pace.hpp"
#include "keyspace/core/call.hpp"
#include "store/value.hpp"

namespace miniredis {

/// Frees a value that was built aside: in the background, if that took slices.
void discard_built(const Call& call, std::unique_ptr<Value> value);

/// A collection that a command builds aside. It counts against the limits as it grows, and is
/// discarded unless it is taken.
template <class T>
class Built {
 public:
  template <class... Arguments>
  explicit Built(const Call& call, Arguments... arguments)
      : call_(call), value_(std::make_unique<T>(arguments...)) {}
  Built(const Built&) = delete;
  Built& operator=(const Built&) = delete;
  ~Built() { replace(nullptr); }

  T* operator->() const { return value_.get(); }
  T& operator*() const { return *value_; }
  size_t bytes() const { return value_ ? value_->bytes() : 0; }

  std::unique_ptr<T> take() { return std::move(value_); }
  void replace(std::unique_ptr<T> value) {
    if (auto old = std::exchange(value_, std::move(value))) discard_built(call_, std::move(old));
  }

 private:
  const Call& call_;
  std::unique_ptr<T> value_;
  Aside aside_{*this, Aside::Use::value};
};

}  // namespace miniredis
