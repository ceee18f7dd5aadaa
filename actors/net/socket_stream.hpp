#pragma once

#include <boost/asio/generic/stream_protocol.hpp>
#include <memory>
#include <string>

#include "actors/net/stream.hpp"

namespace miniredis {

/// TCP over IPv4 or IPv6, or a Unix socket.
using AnyProtocol = boost::asio::generic::stream_protocol;

std::shared_ptr<Stream> make_socket_stream(AnyProtocol::socket socket);

/// "127.0.0.1:6379", "[::1]:6379", or a path.
std::string describe(const AnyProtocol::endpoint& endpoint);

}  // namespace miniredis
