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

/// How the command uses its first key, or its others, as in "RW access delete".
std::string_view use_of_key(const KnownCommand& command, bool is_first);

std::vector<std::string_view> split_at_spaces(std::string_view text);
void write_simple_set(Reply reply, std::span<const std::string_view> names);

}  // namespace miniredis
