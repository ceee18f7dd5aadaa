// A temporary file is locked for as long as its process has it open. That is how a starting server
// tells a leftover from the save of another server in the same folder.

#include "store/snapshot/files.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <filesystem>
#include <system_error>
#include <utility>

namespace miniredis {
namespace {

constexpr std::string_view temporary_prefix = "temp-miniredis-";
constexpr std::string_view temporary_suffix = ".rdb";
constexpr int most_names_tried = 1000;
/// Writing out starts at this pace, so that the last sync is short and dirty pages do not pile up.
constexpr uint64_t writeback_bytes = uint64_t{4} << 20;

[[noreturn]] void fail(const char* action, const std::string& path) {
  const int number = errno;
  throw std::system_error(number, std::generic_category(),
                          std::string("cannot ") + action + " " + path);
}

class Descriptor {
 public:
  Descriptor(std::string path, int flags)
      : path_(std::move(path)), number_(::open(path_.c_str(), flags | O_CLOEXEC, 0666)) {}
  Descriptor(Descriptor&& other) noexcept
      : path_(std::move(other.path_)), number_(std::exchange(other.number_, -1)) {}
  Descriptor& operator=(Descriptor&&) = delete;
  ~Descriptor() {
    if (is_open()) ::close(number_);
  }

  bool is_open() const { return number_ >= 0; }
  int number() const { return number_; }
  const std::string& path() const { return path_; }

  struct stat status() const {
    struct stat status {};
    if (::fstat(number_, &status) != 0) fail("examine", path_);
    return status;
  }
  /// False if that cannot be told: the rename will tell.
  bool is_removed() const {
    struct stat status {};
    return ::fstat(number_, &status) == 0 && status.st_nlink == 0;
  }
  /// True as well where the file system has no locks.
  bool try_lock() const { return ::flock(number_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK; }

 private:
  std::string path_;
  int number_;
};

class SystemInput final : public InputFile {
 public:
  explicit SystemInput(Descriptor file) : file_(std::move(file)), size_(file_.status().st_size) {
    ::posix_fadvise(file_.number(), 0, 0, POSIX_FADV_SEQUENTIAL);
  }

  uint64_t size() const override { return size_; }
  size_t read(std::span<char> into) override {
    while (true) {
      const ssize_t count = ::read(file_.number(), into.data(), into.size());
      if (count >= 0) return count;
      if (errno != EINTR) fail("read", file_.path());
    }
  }

 private:
  Descriptor file_;
  uint64_t size_;
};

class SystemTemporary final : public TemporaryFile {
 public:
  SystemTemporary(std::string folder, Descriptor file)
      : folder_(std::move(folder)), file_(std::move(file)) {}
  ~SystemTemporary() override {
    if (!is_renamed_) ::unlink(file_.path().c_str());
  }

  void write(std::string_view bytes) override {
    size_ += bytes.size();
    while (!bytes.empty()) {
      const ssize_t count = ::write(file_.number(), bytes.data(), bytes.size());
      if (count < 0 && errno != EINTR) fail("write", file_.path());
      if (count > 0) bytes.remove_prefix(count);
    }
    if (size_ - written_back_ < writeback_bytes) return;
    // Without waiting, since that would take from `sync` the errors that it must report.
    ::sync_file_range(file_.number(), static_cast<off_t>(written_back_), 0, SYNC_FILE_RANGE_WRITE);
    written_back_ = size_;
  }

  void sync() override {
    if (::fsync(file_.number()) != 0) fail("sync", file_.path());
  }

  void rename_to(const std::string& name) override {
    const std::string target = folder_ + "/" + name;
    if (::rename(file_.path().c_str(), target.c_str()) != 0) fail("rename a file to", target);
    is_renamed_ = true;
  }

 private:
  std::string folder_;
  Descriptor file_;
  uint64_t size_ = 0;
  uint64_t written_back_ = 0;
  bool is_renamed_ = false;
};

class SystemFolder final : public SnapshotFolder {
 public:
  explicit SystemFolder(std::string path) : path_(std::move(path)) {}

  std::unique_ptr<InputFile> open(const std::string& name) override {
    Descriptor file(path_ + "/" + name, O_RDONLY);
    if (file.is_open()) return std::make_unique<SystemInput>(std::move(file));
    if (errno != ENOENT) fail("open", file.path());
    return nullptr;
  }

  std::unique_ptr<TemporaryFile> create_temporary() override {
    // Servers in different containers can have the same process id.
    for (int attempt = 0; attempt < most_names_tried; ++attempt) {
      Descriptor file(path_ + "/" + std::string(temporary_prefix) + std::to_string(::getpid()) +
                          "-" + std::to_string(attempt) + std::string(temporary_suffix),
                      O_WRONLY | O_CREAT | O_EXCL);
      if (!file.is_open() && errno != EEXIST) break;
      // Until it is locked, a starting server may take it for a leftover.
      if (file.is_open() && file.try_lock() && !file.is_removed()) {
        return std::make_unique<SystemTemporary>(path_, std::move(file));
      }
    }
    fail("create a file in", path_);
  }

  void sync() override {
    const Descriptor folder(path_, O_RDONLY | O_DIRECTORY);
    // Some file systems cannot sync a folder, and say so with EINVAL.
    if (!folder.is_open() || (::fsync(folder.number()) != 0 && errno != EINVAL)) {
      fail("sync", path_);
    }
  }

  std::vector<std::string> remove_leftovers() override {
    std::vector<std::string> removed;
    std::error_code unreadable;
    for (std::filesystem::directory_iterator entry(path_, unreadable), end; entry != end;
         entry.increment(unreadable)) {
      std::string name = entry->path().filename();
      if (!name.starts_with(temporary_prefix) || !name.ends_with(temporary_suffix)) continue;
      const Descriptor file(entry->path(), O_WRONLY | O_NONBLOCK | O_NOFOLLOW);
      if (file.is_open() && file.try_lock() && ::unlink(file.path().c_str()) == 0) {
        removed.push_back(std::move(name));
      }
    }
    return removed;
  }

 private:
  std::string path_;
};

}  // namespace

std::unique_ptr<SnapshotFolder> system_folder(std::string path) {
  return std::make_unique<SystemFolder>(std::move(path));
}

}  // namespace miniredis
