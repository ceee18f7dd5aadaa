#include "commands/built.hpp"

#include "base/attempt.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {

void discard_built(const Call& call, std::unique_ptr<Value> value) {
  constexpr size_t pieces_at_once = 256;
  const Attempt::Interlude interlude;
  // What was built in one step takes less than that to free.
  if (!Pace::is_in_slices() || value->release_some(pieces_at_once)) return;
  // It goes on counting where it did.
  if (call.destination()) return call.store().graveyard().bury(std::move(value));
  const size_t bytes = value->bytes();
  call.engine().leftovers().add(
      bytes, [left = std::shared_ptr<Value>(std::move(value))] { return !left->release_some(4); });
}

}  // namespace miniredis
