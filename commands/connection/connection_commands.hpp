#pragma once

#include <string>
#include <string_view>

#include "keyspace/core/call.hpp"

namespace miniredis {

void add_handshake_commands(CommandTable& table);
void add_client_commands(CommandTable& table);
void add_client_list_commands(CommandTable& table);
void add_client_flow_commands(CommandTable& table);
void add_client_tracking_commands(CommandTable& table);

/// Ok if `name` may be a client's name. The empty name is none.
Status check_client_name(std::string_view name);
/// Who gets the session's invalidations: 0 for itself, and -1 if it does not track.
int64_t redirect_of(const Session& session);

/// An assignment would keep the memory of a longer name, which nothing counts.
inline void rename_to(std::string& name, std::string_view text) { std::string(text).swap(name); }

}  // namespace miniredis
