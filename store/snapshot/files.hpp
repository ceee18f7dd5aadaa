#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace miniredis {

class InputFile {
 public:
  virtual ~InputFile() = default;

  virtual uint64_t size() const = 0;
  /// Returns how many bytes it read, which is 0 only at the end.
  virtual size_t read(std::span<char> into) = 0;
};

/// A new file that no other process touches. It is removed when this goes, unless it was renamed.
class TemporaryFile {
 public:
  virtual ~TemporaryFile() = default;

  virtual void write(std::string_view bytes) = 0;
  virtual void sync() = 0;
  /// Replaces any file of that name in the folder, in one step.
  virtual void rename_to(const std::string& name) = 0;
};

/// The folder that holds snapshots. Whatever fails, here or in its files, throws a
/// `std::system_error` that says what was being done to which path.
class SnapshotFolder {
 public:
  virtual ~SnapshotFolder() = default;

  /// Null if there is no such file.
  virtual std::unique_ptr<InputFile> open(const std::string& name) = 0;
  virtual std::unique_ptr<TemporaryFile> create_temporary() = 0;
  /// Makes renames last.
  virtual void sync() = 0;
  /// Removes the temporary files of processes that have ended, and returns their names.
  virtual std::vector<std::string> remove_leftovers() = 0;
};

std::unique_ptr<SnapshotFolder> system_folder(std::string path);

}  // namespace miniredis
