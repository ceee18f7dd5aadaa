#pragma once

#include "store/entry.hpp"

namespace miniredis {

/// Keeps the data as it was at one instant, by hearing of each change before it happens.
class EntryKeeper {
 public:
  virtual ~EntryKeeper() = default;

  /// The entry is about to be rewritten or removed. Its Value, if it has one, stays as it is.
  virtual void before_replacing(Entry entry) = 0;
  /// The entry's string or collection is about to be changed in place.
  virtual void before_editing(Entry entry) = 0;

  /// A value that no entry holds any more is about to be freed. True if it must stay for now, until
  /// `Graveyard::release`.
  virtual bool retains(const Value& value) = 0;
  /// True while removals that can wait should.
  virtual bool is_behind() const = 0;
};

}  // namespace miniredis
