#include "actors/cluster/tls_files.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <sys/mman.h>
#include <unistd.h>

#include <memory>
#include <system_error>

#include "config/files.hpp"

namespace miniredis {
namespace {

void require(bool holds, const PinnedFile& file, const std::string& problem) {
  ERR_clear_error();
  if (!holds) throw std::runtime_error(file.origin() + " " + problem);
}

/// Checks the certificate as a peer will.
void verify(SSL_CTX* context, int purpose, const TlsFiles& files) {
  const std::unique_ptr<X509_STORE_CTX, decltype(&X509_STORE_CTX_free)> check(X509_STORE_CTX_new(),
                                                                              X509_STORE_CTX_free);
  STACK_OF(X509)* chain = nullptr;
  SSL_CTX_get0_chain_certs(context, &chain);
  X509_STORE_CTX_init(check.get(), SSL_CTX_get_cert_store(context),
                      SSL_CTX_get0_certificate(context), chain);
  X509_STORE_CTX_set_purpose(check.get(), purpose);
  const bool is_valid = X509_verify_cert(check.get()) == 1;
  require(is_valid, files.certificate,
          "is not valid under " + files.authority.origin() + ": " +
              X509_verify_cert_error_string(X509_STORE_CTX_get_error(check.get())));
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

TlsFiles::TlsFiles(const Settings& settings)
    : certificate("tls-cert-file", settings.tls_cert_file),
      key("tls-key-file", settings.tls_key_file),
      authority("tls-ca-cert-file", settings.tls_ca_cert_file) {
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> owner(SSL_CTX_new(TLS_method()),
                                                                SSL_CTX_free);
  SSL_CTX* context = owner.get();
  if (context == nullptr) throw std::runtime_error("cannot start OpenSSL: " + take_tls_error());
  // OpenSSL would ask for a passphrase on the terminal.
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return -1; });

  require(SSL_CTX_use_certificate_chain_file(context, certificate.path().c_str()) == 1, certificate,
          "holds no usable PEM certificate");
  require(SSL_CTX_use_PrivateKey_file(context, key.path().c_str(), SSL_FILETYPE_PEM) == 1 &&
              SSL_CTX_check_private_key(context) == 1,
          key, "is not the key of " + certificate.origin() + ", in PEM and with no passphrase");
  require(SSL_CTX_load_verify_locations(context, authority.path().c_str(), nullptr) == 1, authority,
          "holds no PEM certificate");
  verify(context, X509_PURPOSE_SSL_SERVER, *this);
  verify(context, X509_PURPOSE_SSL_CLIENT, *this);
}

std::string take_tls_error() {
  const char* reason = ERR_reason_error_string(ERR_peek_last_error());
  ERR_clear_error();
  return reason == nullptr ? "" : reason;
}

}  // namespace miniredis
