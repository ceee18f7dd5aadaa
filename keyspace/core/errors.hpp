#pragma once

#include "keyspace/core/status.hpp"

/// The errors that more than one family gives, in Redis 7.0's words.
namespace miniredis::errors {

constexpr Status syntax = Status::error("ERR syntax error");
constexpr Status wrong_type =
    Status::error("WRONGTYPE Operation against a key holding the wrong kind of value");
constexpr Status no_such_key = Status::error("ERR no such key");
constexpr Status not_an_integer = Status::error("ERR value is not an integer or out of range");
constexpr Status not_a_float = Status::error("ERR value is not a valid float");
constexpr Status not_positive = Status::error("ERR value is out of range, must be positive");
constexpr Status index_out_of_range = Status::error("ERR index out of range");
constexpr Status db_out_of_range = Status::error("ERR DB index is out of range");
constexpr Status overflow = Status::error("ERR increment or decrement would overflow");
constexpr Status not_finite = Status::error("ERR increment would produce NaN or Infinity");
constexpr Status string_too_long =
    Status::error("ERR string exceeds maximum allowed size (proto-max-bulk-len)");
constexpr Status invalid_cursor = Status::error("ERR invalid cursor");
constexpr Status numkeys_not_positive = Status::error("ERR numkeys should be greater than 0");
constexpr Status count_not_positive = Status::error("ERR count should be greater than 0");
constexpr Status out_of_memory =
    Status::error("OOM command not allowed when used memory > 'maxmemory'.");
constexpr Status loading = Status::error("LOADING Redis is loading the dataset in memory");
constexpr Status store_is_full =
    Status::error("OOM command not allowed when the node holds as many entries as it can address.");
constexpr Status no_client_memory =
    Status::error("OOM command not allowed when its work or reply would pass 'maxmemory-clients'.");
constexpr Status reply_too_large_for_lua =
    Status::error("ERR A command's reply is too large for Lua (lua-memory-limit)");
constexpr Status no_system_memory =
    Status::error("OOM command not allowed when the system has no memory for it.");

}  // namespace miniredis::errors
