#pragma once

#include <array>
#include <deque>
#include <string>
#include <vector>

#include "keyspace/core/command.hpp"
#include "keyspace/core/latency_histogram.hpp"

namespace miniredis {

struct CommandStatistics {
  uint64_t calls = 0;
  uint64_t nanos = 0;
  uint64_t rejected = 0;  ///< Refused before it ran.
  uint64_t failed = 0;
  LatencyHistogram durations;
};

/// A command or subcommand as the table knows it.
struct KnownCommand : Command {
  std::string full_name;   ///< "get", "config|set"
  std::string_view group;  ///< As COMMAND DOCS names it: "string", "generic", "sorted-set"...
  std::vector<KnownCommand*> children;
  CommandStatistics statistics;
};

class CommandTable {
 public:
  CommandTable() = default;
  CommandTable(const CommandTable&) = delete;
  CommandTable& operator=(const CommandTable&) = delete;

  /// A row whose name is in the table already adds its subcommands to that command.
  void add(std::string_view group, std::span<const Command> rows);

  /// In any letter case. Null if there is none.
  KnownCommand* find(std::string_view name) const;
  /// The subcommand, where the command has them and `words` go that far. Null if either is unknown.
  KnownCommand* resolve(Words words) const;

  const std::vector<KnownCommand*>& commands() const { return commands_; }
  /// Commands and subcommands alike.
  std::deque<KnownCommand>& all() { return all_; }

 private:
  static constexpr size_t places = 1024;
  size_t place_for(std::string_view name) const;

  std::deque<KnownCommand> all_;
  std::vector<KnownCommand*> commands_;
  std::array<KnownCommand*, places> by_name_{};
};

}  // namespace miniredis
