#pragma once

#include <deque>
#include <map>
#include <string>
#include <vector>

#include "keyspace/core/call.hpp"
#include "store/clock.hpp"

namespace miniredis {

struct SlowLogEntry {
  uint64_t id = 0;
  int64_t unix_seconds = 0;
  int64_t micros = 0;
  std::vector<std::string> words;
  std::string client_address;
  std::string client_name;
};

/// The worst duration in each of the latest seconds in which latency-monitor-threshold was reached.
struct LatencySpikes {
  struct Sample {
    int64_t unix_seconds = 0;
    Millis duration = 0;
  };

  std::deque<Sample> samples;  ///< Oldest first, and never empty.
  Millis worst = 0;
};

/// What SLOWLOG and LATENCY know of commands that took long.
class SlowCommands {
 public:
  void apply(const Settings& settings);

  bool is_slow(Nanos duration) const { return duration >= threshold_; }
  void record(const Call& call, Nanos duration);

  /// Newest first.
  std::deque<SlowLogEntry>& log() { return log_; }
  /// By the event's name: "command" or "fast-command".
  std::map<std::string, LatencySpikes, std::less<>>& spikes() { return spikes_; }

 private:
  void add_to_log(const Call& call, Nanos duration);
  void add_spike(const Call& call, Millis duration);

  Nanos log_threshold_ = INT64_MAX;
  Nanos spike_threshold_ = INT64_MAX;
  Nanos threshold_ = INT64_MAX;  ///< The lower of the two.
  size_t longest_log_ = 0;
  uint64_t next_id_ = 0;
  std::deque<SlowLogEntry> log_;
  std::map<std::string, LatencySpikes, std::less<>> spikes_;
};

}  // namespace miniredis
