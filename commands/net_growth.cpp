#include "commands/net_growth.hpp"

#include "keyspace/core/admission.hpp"
#include "store/entries.hpp"

namespace miniredis {

std::optional<NetGrowth> net_growth_as_string(const Slot& slot, size_t size, bool has_deadline) {
  if (!slot.exists()) return std::nullopt;
  const size_t wanted = Entries::bytes_for_string(slot.key().size(), size, has_deadline);
  if (wanted > slot.bytes() && (!slot.fits<String>() || size > slot.string_size()))
    return std::nullopt;
  const bool drops_deadline = !has_deadline && slot.deadline() != no_deadline;
  return NetGrowth(slot.name_space(), wanted, slot.bytes() + (drops_deadline ? sizeof(Millis) : 0));
}

std::optional<NetGrowth> net_growth_within_string(const Slot& slot, size_t end) {
  if (!slot.exists() || !slot.fits<String>() || end > slot.string_size()) return std::nullopt;
  return NetGrowth(slot.name_space(), slot.growth_if_expanded());
}

NetGrowth net_growth_of_transfer(const Slot& source, const Slot& target, size_t bytes) {
  const size_t for_key = Admission::guess_for_key + (target.exists() ? 0 : target.key().size());
  NetGrowth growth(target.name_space(), bytes + for_key);
  growth.add(source.name_space(), 0, bytes);
  return growth;
}

}  // namespace miniredis
