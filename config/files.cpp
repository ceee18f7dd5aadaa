#include "config/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <optional>
#include <system_error>

namespace miniredis {
namespace {

[[noreturn]] void fail_with(int error) { throw std::system_error(error, std::generic_category()); }

template <typename Result>
Result checked(Result result) {
  if (result < 0) fail_with(errno);
  return result;
}

class OpenFile {
 public:
  explicit OpenFile(int descriptor) : descriptor_(checked(descriptor)) {}
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile() { ::close(descriptor_); }

  int descriptor() const { return descriptor_; }

 private:
  int descriptor_;
};

/// Unlike canonical(), also follows a link whose target is missing.
std::filesystem::path behind_symlinks(std::filesystem::path path) {
  constexpr int max_links = 40;
  for (int links = 0; std::filesystem::is_symlink(path); ++links) {
    if (links == max_links) fail_with(ELOOP);
    path = path.parent_path() / std::filesystem::read_symlink(path);
  }
  return path;
}

void copy_permissions(const std::filesystem::path& from, const OpenFile& to) {
  struct stat old {};
  if (::stat(from.c_str(), &old) != 0) return;
  if (!S_ISREG(old.st_mode)) fail_with(EINVAL);
  // Only root may give a file away; anyone else can still keep its group.
  if (::fchown(to.descriptor(), old.st_uid, old.st_gid) != 0 &&
      ::fchown(to.descriptor(), static_cast<uid_t>(-1), old.st_gid) != 0 && errno != EPERM) {
    fail_with(errno);
  }
  checked(::fchmod(to.descriptor(), old.st_mode & ALLPERMS));
}

}  // namespace

std::string read_small_file(const std::string& path, size_t most_bytes) {
  const OpenFile file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::string contents;
  std::array<char, 16384> buffer{};
  while (contents.size() <= most_bytes) {
    const ssize_t count = ::read(file.descriptor(), buffer.data(), buffer.size());
    if (count == 0) return contents;
    if (count < 0 && errno == EINTR) continue;
    contents.append(buffer.data(), static_cast<size_t>(checked(count)));
  }
  fail_with(EFBIG);
}

void replace_small_file(const std::string& path, std::string_view contents, size_t most_bytes) {
  if (contents.size() > most_bytes) fail_with(EFBIG);
  const auto target = behind_symlinks(std::filesystem::absolute(path));
  std::string temporary = target.string() + ".XXXXXX";
  // One descriptor is open at a time, and none is asked for once the file has been replaced.
  std::optional<OpenFile> open_file(std::in_place, ::mkostemp(temporary.data(), O_CLOEXEC));
  try {
    copy_permissions(target, *open_file);
    while (!contents.empty()) {
      const ssize_t count = ::write(open_file->descriptor(), contents.data(), contents.size());
      if (count < 0 && errno == EINTR) continue;
      contents.remove_prefix(static_cast<size_t>(checked(count)));
    }
    checked(::fsync(open_file->descriptor()));
    open_file.reset();
    open_file.emplace(::open(target.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    checked(::rename(temporary.c_str(), target.c_str()));
  } catch (const std::system_error&) {
    ::unlink(temporary.c_str());
    throw;
  }
  // Some file systems cannot sync a folder, and say so with EINVAL.
  if (::fsync(open_file->descriptor()) != 0 && errno != EINVAL)
    throw UnsyncedFile(errno, std::generic_category());
}

}  // namespace miniredis
