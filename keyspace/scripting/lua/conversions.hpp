#pragma once

#include "protocol/reply.hpp"
#include "protocol/reply_reader.hpp"

struct lua_State;  // NOLINT(readability-identifier-naming)

namespace miniredis {
struct Statistics;
}

/// Replies to Lua values and back, by Redis's rules.
namespace miniredis::lua {

/// Pushes the next reply, which was written in `protocol`.
void push_reply(lua_State* lua, ReplyReader& reader, Protocol protocol);

/// Whether the error table on top came from a command, whose error has been counted already.
bool is_counted_error(lua_State* lua);

/// Writes a script's result as a reply. No metamethod runs.
class ResultWriter {
 public:
  /// `script_protocol` is the one that the script chose with redis.setresp.
  ResultWriter(lua_State* lua, Reply reply, Protocol script_protocol, size_t max_bytes,
               Statistics& statistics);

  /// Writes the value on top. Raises an error if it passes `max_bytes`.
  void write() { write_value(0); }
  bool wrote_error() const { return wrote_error_; }

 private:
  void write_value(int depth);
  void write_table(int depth);
  bool write_tagged_scalar();
  bool write_verbatim();
  void write_entries(bool with_values, int depth);
  void write_array(int depth);
  void write_error(std::string_view text, bool is_counted);

  lua_State* lua_;
  Reply reply_;
  Protocol script_protocol_;
  size_t end_of_room_;
  Statistics& statistics_;
  bool wrote_error_ = false;
};

}  // namespace miniredis::lua
