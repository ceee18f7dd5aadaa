#include "actors/cluster/tls_files.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <memory>
#include <stdexcept>

namespace miniredis {
namespace {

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
  ERR_clear_error();
  if (is_valid) return;
  throw std::runtime_error(files.certificate.origin() + " is not valid under " +
                           files.authority.origin() + ": " +
                           X509_verify_cert_error_string(X509_STORE_CTX_get_error(check.get())));
}

}  // namespace

TlsFiles::TlsFiles(const Settings& settings)
    : certificate("tls-cert-file", settings.tls_cert_file),
      key("tls-key-file", settings.tls_key_file),
      authority("tls-ca-cert-file", settings.tls_ca_cert_file) {
  const std::unique_ptr<SSL_CTX, decltype(&SSL_CTX_free)> owner(SSL_CTX_new(TLS_method()),
                                                                SSL_CTX_free);
  SSL_CTX* context = owner.get();
  if (context == nullptr) throw std::runtime_error("cannot start OpenSSL: " + take_tls_error());
  use_certificate(context, certificate, key);
  trust_authority(context, authority);
  verify(context, X509_PURPOSE_SSL_SERVER, *this);
  verify(context, X509_PURPOSE_SSL_CLIENT, *this);
}

}  // namespace miniredis
