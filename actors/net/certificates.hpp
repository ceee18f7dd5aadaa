#pragma once

#include <string>

struct ssl_ctx_st;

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

/// Both throw a std::runtime_error that says which file is wrong, and how.
void use_certificate(ssl_ctx_st* context, const PinnedFile& certificate, const PinnedFile& key);
void trust_authority(ssl_ctx_st* context, const PinnedFile& authority);

/// Why this thread's last OpenSSL call failed, which is then forgotten. Empty if it did not say.
std::string take_tls_error();

}  // namespace miniredis
