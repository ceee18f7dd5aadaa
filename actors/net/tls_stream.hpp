#pragma once

#include <memory>

#include "actors/net/stream.hpp"
#include "actors/runtime/log.hpp"

struct ssl_ctx_st;

namespace miniredis {

/// The server's end of TLS over `socket`. The first reads and writes do the handshake. Bytes that a
/// write did not take must be the start of the next write.
std::shared_ptr<Stream> make_tls_stream(ssl_ctx_st& context, std::shared_ptr<Stream> socket,
                                        Log log);

}  // namespace miniredis
