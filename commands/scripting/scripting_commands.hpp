#pragma once

#include "keyspace/core/call.hpp"

namespace miniredis {

void add_eval_commands(CommandTable& table);
void add_function_commands(CommandTable& table);

/// Reads the `numkeys` of EVAL or FCALL.
Result<size_t> script_key_count(const Call& call, Status not_a_number);
/// Whether FLUSH has no option, SYNC or ASYNC.
bool has_valid_flush_mode(const Call& call);

constexpr uint32_t script_runner_flags =
    flag::runs_script | flag::no_script | flag::while_stale | flag::skip_monitor;

}  // namespace miniredis
