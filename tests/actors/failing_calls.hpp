#pragma once

#include <cerrno>
#include <string>
#include <vector>

namespace miniredis {

/// While it lives, this thread's system calls on a folder and on all that is in it are counted, and
/// some of them fail.
class FailingCalls {
 public:
  struct Plan {
    size_t first = 0;    ///< How many calls succeed before one fails.
    bool lasts = false;  ///< Whether all later ones fail too.
    int error = EIO;
    std::string only;  ///< If set, other calls neither count nor fail.
  };

  FailingCalls(std::string folder, Plan plan);
  FailingCalls(const FailingCalls&) = delete;
  FailingCalls& operator=(const FailingCalls&) = delete;
  ~FailingCalls();

  /// Each as its name, with " folder" added if it was on one: "write", "fsync folder".
  const std::vector<std::string>& calls() const { return calls_; }
  bool has_struck() const { return calls_.size() > plan_.first; }

  /// For the stand-ins of the calls. If true, `errno` is set.
  bool strikes(std::string name, const std::string& path);

 private:
  std::string folder_;
  Plan plan_;
  std::vector<std::string> calls_;
};

}  // namespace miniredis
