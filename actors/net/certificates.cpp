#include "actors/net/certificates.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <system_error>

#include "config/files.hpp"

namespace miniredis {
namespace {

void require(bool holds, const PinnedFile& file, const std::string& problem) {
  const std::string reason = take_tls_error();
  if (holds) return;
  throw std::runtime_error(file.origin() + " " + problem +
                           (reason.empty() ? "" : " (" + reason + ")"));
}

}  // namespace

PinnedFile::PinnedFile(const std::string& setting, const std::string& path)
    : origin_(setting + " '" + path + "'") {
  try {
    const std::string bytes = read_small_file(path);
    descriptor_ = memfd_create(setting.c_str(), MFD_CLOEXEC);
    if (descriptor_ < 0 || write(descriptor_, bytes.data(), bytes.size()) != std::ssize(bytes) ||
        access(this->path().c_str(), R_OK) != 0) {
      throw std::system_error(errno, std::generic_category());
    }
  } catch (const std::system_error& error) {
    if (descriptor_ >= 0) close(descriptor_);
    throw std::runtime_error("cannot read " + origin_ + ": " + error.code().message());
  }
}

PinnedFile::~PinnedFile() { close(descriptor_); }

std::string PinnedFile::path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }

void use_certificate(SSL_CTX* context, const PinnedFile& certificate, const PinnedFile& key) {
  // OpenSSL would ask for a passphrase on the terminal.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });
  require(SSL_CTX_use_certificate_chain_file(context, certificate.path().c_str()) == 1, certificate,
          "holds no usable PEM certificate");
  require(SSL_CTX_use_PrivateKey_file(context, key.path().c_str(), SSL_FILETYPE_PEM) == 1 &&
              SSL_CTX_check_private_key(context) == 1,
          key, "is not the key of " + certificate.origin() + ", in PEM and with no passphrase");
}

void trust_authority(SSL_CTX* context, const PinnedFile& authority) {
  require(SSL_CTX_load_verify_locations(context, authority.path().c_str(), nullptr) == 1, authority,
          "holds no PEM certificate");
}

std::string take_tls_error() {
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  return reason == nullptr ? "" : reason;
}

}  // namespace miniredis
