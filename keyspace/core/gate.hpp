#pragma once

#include "base/memory_reserve.hpp"
#include "keyspace/core/call.hpp"
#include "keyspace/core/part.hpp"

namespace miniredis {

class Busy;
class Congestion;
class Pause;
class Slices;

/// The checks that every command passes before it runs, whatever its origin, in one order:
///
///   1. it is known, has the right arity, is authenticated, and may stand where it does
///   2. it does not write from a read-only script
///   3. no script keeps the server busy
///   4. a subscriber or a monitor may send it
///   5. no pause holds it back
///   6. each part that is on lets it pass
///   7. no command in slices has its keys, and its reply will find room
///   8. the system and the store have room
///
/// EXEC is judged by all that it would run, and at the moment it would, so it makes no difference
/// when or on which node they were queued.
class Gate {
 public:
  Gate(const CommandTable& commands, const Busy& busy, Pause& pause, const Parts& parts,
       Slices& slices, Congestion& congestion, Admission& admission, ErrorReplies& errors)
      : commands_(commands),
        busy_(busy),
        pause_(pause),
        parts_(parts),
        slices_(slices),
        congestion_(congestion),
        admission_(admission),
        errors_(errors) {}

  /// The error for words that name no command.
  Status unknown_command(Words words, Origin origin);
  Decision screen(Call& call);
  /// The first check alone, which is all that queueing on behalf of another node needs.
  static Status check_form(Call& call);

 private:
  bool outgrows_system(const Call& call);
  Status check_room(const Call& call);

  const CommandTable& commands_;
  const Busy& busy_;
  Pause& pause_;
  const Parts& parts_;
  Slices& slices_;
  Congestion& congestion_;
  Admission& admission_;
  ErrorReplies& errors_;
  GrowthCeiling ceiling_;
};

}  // namespace miniredis
