#pragma once

#include "keyspace/core/status.hpp"

namespace miniredis {

/// While a script has run for too long, clients are answered from inside its turn. Time stands
/// still, and only commands that leave the data alone may run.
class Busy {
 public:
  /// The other commands get `error`.
  void begin(Status error) { error_ = error; }
  void end() { error_ = {}; }

  bool is_on() const { return error_.is_error(); }
  Status error() const { return error_; }

 private:
  Status error_;
};

}  // namespace miniredis
