#include "keyspace/core/building.hpp"

#include <algorithm>

#include "base/pace.hpp"

namespace miniredis {

Building Building::measure(const Call& call) {
  const size_t values = Aside::total(Aside::Use::value);
  Building building{.for_client = values + Aside::total(Aside::Use::scratch)};
  const auto destination = values > 0 ? call.destination() : std::nullopt;
  if (!destination) return building;

  const Slot slot = call.look(*destination);
  building.name_space = slot.name_space();
  building.for_store = values - std::min(values, slot.bytes());
  building.for_client -= building.for_store;
  return building;
}

}  // namespace miniredis
