#pragma once

#include <string>

#include "config/settings.hpp"

namespace miniredis {

/// A copy in memory of a small file, with a path of its own.
class PinnedFile {
 public:
  /// Throws if it cannot be read, naming `setting`.
  PinnedFile(const std::string& setting, const std::string& path);
  PinnedFile(const PinnedFile&) = delete;
  PinnedFile& operator=(const PinnedFile&) = delete;
  ~PinnedFile();

  std::string path() const;
  /// The setting and the original's path, for messages.
  const std::string& origin() const { return origin_; }

 private:
  std::string origin_;
  int descriptor_ = -1;
};

/// The node's certificate, key and CA, checked against each other. CAF reads them again for every
/// connection and cannot survive a failure, so it is given copies that nobody can change.
struct TlsFiles {
  /// Throws a std::runtime_error that says which file is wrong, and how.
  explicit TlsFiles(const Settings& settings);

  PinnedFile certificate;
  PinnedFile key;
  PinnedFile authority;
};

/// Why this thread's last OpenSSL call failed, which is then forgotten. Empty if it did not say.
std::string take_tls_error();

}  // namespace miniredis
