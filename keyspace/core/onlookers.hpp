#pragma once

#include "config/settings.hpp"
#include "keyspace/core/monitors.hpp"
#include "keyspace/core/slow_commands.hpp"
#include "keyspace/core/statistics.hpp"
#include "keyspace/core/table.hpp"
#include "keyspace/core/tracking.hpp"

namespace miniredis {

/// Those who hear of each command once it has run.
struct Onlookers {
  Monitors& monitors;
  Tracking& tracking;
  SlowCommands& slow_commands;
  Statistics& statistics;

  void tell(Invocation& invocation, Status status, Nanos duration) const {
    const Call& call = invocation.call;
    CommandStatistics& own = call.command().statistics;
    own.nanos += duration;
    if (call.origin() != Origin::unblocking) {
      ++own.calls;
      ++statistics.commands_processed;
    }
    if (invocation.sliced != nullptr) ++statistics.commands_sliced;
    if (monitors.any()) monitors.show(invocation);
    if (status.kind() == Status::Kind::blocked) return;
    if (tracking.is_used()) tracking.note_reads(invocation);
    if (call.settings().latency_tracking) own.durations.add(duration);
    if (slow_commands.is_slow(duration)) slow_commands.record(call, duration);
  }
};

}  // namespace miniredis
