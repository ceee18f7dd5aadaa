#pragma once

#include <string>

#include "keyspace/core/session.hpp"
#include "keyspace/core/statistics.hpp"
#include "keyspace/core/table.hpp"

namespace miniredis {

/// Makes errors at run time, writes them and counts them.
class ErrorReplies {
 public:
  explicit ErrorReplies(Statistics& statistics) : statistics_(statistics) {}

  /// An error with a text of its own, which lasts until the next.
  Status fail(std::string text) {
    text_ = std::move(text);
    return Status::error(text_);
  }

  Status wrong_arity(const KnownCommand& command) {
    return fail("ERR wrong number of arguments for '" + command.full_name + "' command");
  }

  void reply(Session& session, Status error) {
    session.reply().error(error.text());
    count(error);
  }
  void count(Status error) { statistics_.count_error(error.text()); }

 private:
  Statistics& statistics_;
  std::string text_;
};

}  // namespace miniredis
