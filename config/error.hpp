#pragma once

#include <stdexcept>

namespace miniredis {

/// A mistake in the user's configuration, or a file that cannot be used. Never leaves this layer.
class ConfigError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace miniredis
