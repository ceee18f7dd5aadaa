#pragma once

#include <map>
#include <set>
#include <string_view>
#include <vector>

#include "keyspace/core/call.hpp"

namespace miniredis {

class SlicedCommand;

/// A key that a command names.
struct KeyClaim {
  std::string_view key;
  bool writes = false;
};

/// From the command's row.
std::vector<KeyClaim> keys_claimed_by(const Call& call);

/// Which sliced command has which keys, and so which of them another command must wait for.
///
/// Keys are known by name alone, since a command can reach into another database. A write that
/// names no key, such as a flush, concerns them all.
class Claims {
 public:
  void add(SlicedCommand& command);
  void remove(SlicedCommand& command);

  /// Those in the way of a command that runs in one step. It may read a key that is about to be
  /// replaced. It may not see one that is half edited, nor one that has come due, since that is
  /// still there for its holder.
  std::set<SlicedCommand*> in_the_way_of(const Call& call) const;

  /// Those in the way of a command that is to run in slices: as above, or about to replace its
  /// keys.
  std::set<SlicedCommand*> rivals_of(const Call& call) const;

 private:
  struct Holder {
    SlicedCommand* command = nullptr;
    bool writes = false;
    Millis deadline = no_deadline;
  };

  void find(const Call& call, bool takes_long, std::set<SlicedCommand*>& found) const;

  std::set<SlicedCommand*> all_;
  std::multimap<std::string_view, Holder> by_key_;
};

}  // namespace miniredis
