#include "actors/net/tls_server.hpp"

#include <openssl/ssl.h>

#include <array>
#include <stdexcept>

#include "actors/net/certificates.hpp"
#include "actors/net/tls_stream.hpp"

namespace miniredis {
namespace {

void check_clients(SSL_CTX* context, const Settings& settings) {
  const PinnedFile authority =
      settings.tls_clients_ca_cert_file.empty()
          ? PinnedFile("tls-ca-cert-file", settings.tls_ca_cert_file)
          : PinnedFile("tls-clients-ca-cert-file", settings.tls_clients_ca_cert_file);
  trust_authority(context, authority);
  const bool is_required = settings.tls_auth_clients == TlsAuthClients::yes;
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | (is_required ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0),
                     nullptr);
}

}  // namespace

TlsServer::TlsServer(const Settings& settings, Log log)
    : context_(SSL_CTX_new(TLS_server_method()), SSL_CTX_free), log_(std::move(log)) {
  SSL_CTX* context = context_.get();
  if (context == nullptr) throw std::runtime_error("cannot start OpenSSL: " + take_tls_error());
  if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION)
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE);

  // Sessions are resumed by tickets alone, which the clients keep.
  constexpr std::array<unsigned char, 1> only_application{};
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_session_id_context(context, only_application.data(), only_application.size());

  const PinnedFile certificate("tls-cert-file", settings.tls_cert_file);
  use_certificate(context, certificate, PinnedFile("tls-key-file", settings.tls_key_file));
  if (settings.tls_auth_clients != TlsAuthClients::no) check_clients(context, settings);
}

std::shared_ptr<Stream> TlsServer::secure(std::shared_ptr<Stream> socket) const {
  return make_tls_stream(*context_, std::move(socket), log_);
}

}  // namespace miniredis
