// The linker sends the program's calls here, by the --wrap options in tests/CMakeLists.txt.

#include "tests/actors/failing_calls.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <cstdarg>
#include <filesystem>
#include <utility>

namespace miniredis {
namespace {

thread_local FailingCalls* failing_calls = nullptr;

std::string path_of(const char* path) { return path; }

std::string path_of(int descriptor) {
  std::error_code ignored;
  return std::filesystem::read_symlink("/proc/self/fd/" + std::to_string(descriptor), ignored);
}

template <class File>
bool call_fails(const char* name, File file) {
  if (failing_calls == nullptr) return false;
  // Calls that are made from here are not the product's.
  FailingCalls* calls = std::exchange(failing_calls, nullptr);
  const bool fails = calls->strikes(name, path_of(file));
  failing_calls = calls;
  return fails;
}

}  // namespace

FailingCalls::FailingCalls(std::string folder, Plan plan)
    : folder_(std::move(folder)), plan_(std::move(plan)) {
  failing_calls = this;
}

FailingCalls::~FailingCalls() { failing_calls = nullptr; }

bool FailingCalls::strikes(std::string name, const std::string& path) {
  // The descriptor's path has its symlinks resolved.
  std::error_code ignored;
  if (!path.starts_with(folder_) &&
      !path.starts_with(std::filesystem::canonical(folder_, ignored).string())) {
    return false;
  }
  if (std::filesystem::is_directory(path, ignored)) name += " folder";
  if (!plan_.only.empty() && name != plan_.only) return false;
  calls_.push_back(std::move(name));
  errno = plan_.error;
  return plan_.lasts ? has_struck() : calls_.size() == plan_.first + 1;
}

// NOLINTBEGIN(bugprone-macro-parentheses)
#define MINIREDIS_STAND_IN(Result, name, parameters, arguments) \
  Result real_##name parameters asm("__real_" #name);           \
  Result failing_##name parameters asm("__wrap_" #name);        \
  Result failing_##name parameters { return call_fails(#name, file) ? -1 : real_##name arguments; }
// NOLINTEND(bugprone-macro-parentheses)

using FileStatus = struct stat;

MINIREDIS_STAND_IN(int, access, (const char* file, int mode), (file, mode))
MINIREDIS_STAND_IN(int, fchmod, (int file, mode_t mode), (file, mode))
MINIREDIS_STAND_IN(int, fchown, (int file, uid_t user, gid_t group), (file, user, group))
MINIREDIS_STAND_IN(int, flock, (int file, int how), (file, how))
MINIREDIS_STAND_IN(int, fstat, (int file, FileStatus* status), (file, status))
MINIREDIS_STAND_IN(int, fsync, (int file), (file))
MINIREDIS_STAND_IN(int, mkostemp, (char* file, int flags), (file, flags))
MINIREDIS_STAND_IN(ssize_t, read, (int file, void* bytes, size_t size), (file, bytes, size))
MINIREDIS_STAND_IN(int, rename, (const char* file, const char* name), (file, name))
MINIREDIS_STAND_IN(int, stat, (const char* file, FileStatus* status), (file, status))
MINIREDIS_STAND_IN(int, unlink, (const char* file), (file))
MINIREDIS_STAND_IN(ssize_t, write, (int file, const void* bytes, size_t size), (file, bytes, size))

int real_open(const char* file, int flags, ...) asm("__real_open");
int failing_open(const char* file, int flags, ...) asm("__wrap_open");
int failing_open(const char* file, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = (flags & O_CREAT) != 0 ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return call_fails("open", file) ? -1 : real_open(file, flags, mode);
}

}  // namespace miniredis
