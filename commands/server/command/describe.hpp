#pragma once

#include <string_view>
#include <vector>

#include "keyspace/core/table.hpp"
#include "protocol/reply.hpp"

/// What COMMAND says about a command, worked out from its row.
namespace miniredis {

/// An element of COMMAND INFO.
void write_command_info(Reply reply, const KnownCommand& command);
/// A value of COMMAND DOCS.
void write_command_docs(Reply reply, const KnownCommand& command);

/// Without their `@`.
std::vector<std::string_view> categories_of(const KnownCommand& command);

/// Whether it uses its first key in one way and the others in another, as a move or a STORE does.
bool treats_first_key_apart(const KnownCommand& command);
/// How the command uses its first key, or its others: a set such as RW, access, delete.
void write_key_flags(Reply reply, const KnownCommand& command, bool is_first_key);

}  // namespace miniredis
