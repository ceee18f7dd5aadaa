#pragma once

#include <memory>

#include "actors/net/stream.hpp"
#include "actors/runtime/log.hpp"
#include "config/settings.hpp"

struct ssl_ctx_st;

namespace miniredis {

/// The certificate, key and CA with which tls-port is served.
class TlsServer {
 public:
  /// Reads the files. Throws a std::runtime_error that says which one is wrong, and how.
  TlsServer(const Settings& settings, Log log);

  /// Speaks TLS over a client's socket. The stream may outlive this object.
  std::shared_ptr<Stream> secure(std::shared_ptr<Stream> socket) const;

 private:
  std::shared_ptr<ssl_ctx_st> context_;
  Log log_;
};

}  // namespace miniredis
