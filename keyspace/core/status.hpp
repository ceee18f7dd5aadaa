#pragma once

#include <cstdint>
#include <string_view>
#include <utility>

namespace miniredis {

/// How a handler ended. Unless it is ok, the handler has changed nothing, and whatever it wrote of
/// a reply is discarded.
class [[nodiscard]] Status {
 public:
  enum class Kind : uint8_t {
    ok,
    error,
    needs_memory,  ///< Run it again when the memory actor has answered.
    blocked,       ///< Run it again when one of its keys is ready.
    postponed,     ///< Run it again when its session is resumed.
    too_long,      ///< Run it again in slices.
  };

  constexpr Status() = default;
  constexpr explicit Status(Kind kind) : kind_(kind) {}
  /// `text` starts with the error's code, and must outlive the command.
  static constexpr Status error(std::string_view text) {
    Status status(Kind::error);
    status.text_ = text.data();
    status.size_ = static_cast<uint32_t>(text.size());
    return status;
  }

  constexpr explicit operator bool() const { return kind_ == Kind::ok; }
  constexpr Kind kind() const { return kind_; }
  constexpr bool is_error() const { return kind_ == Kind::error; }
  constexpr std::string_view text() const { return {text_, size_}; }

 private:
  const char* text_ = nullptr;
  uint32_t size_ = 0;
  Kind kind_ = Kind::ok;
};

/// A value, or the status that a handler should return for want of one.
template <class T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}
  Result(Status error) : error_(error) {}

  explicit operator bool() const { return static_cast<bool>(error_); }
  Status error() const { return error_; }

  T& operator*() { return value_; }
  const T& operator*() const { return value_; }
  T* operator->() { return &value_; }
  const T* operator->() const { return &value_; }

 private:
  T value_{};
  Status error_;
};

}  // namespace miniredis
