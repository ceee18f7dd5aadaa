#include "keyspace/core/key_events.hpp"

#include <fmt/core.h>

#include "base/attempt.hpp"
#include "keyspace/core/subscriptions.hpp"

namespace miniredis {
namespace {

/// In the order of `Change::Family`. The letter A stands for all but the last two.
constexpr std::string_view family_letters = "$lszhtgxenm";

}  // namespace

void KeyEvents::apply(std::string_view letters) {
  const auto has = [letters](char letter) { return letters.find(letter) != std::string::npos; };
  publishes_by_key_ = has('K');
  publishes_by_event_ = has('E');
  families_ = 0;
  if (!publishes_by_key_ && !publishes_by_event_) return;
  for (size_t family = 0; family < family_letters.size(); ++family) {
    const bool is_in_all = family < static_cast<size_t>(Change::Family::created);
    if (has(family_letters[family]) || (is_in_all && has('A'))) families_ |= 1U << family;
  }
}

void KeyEvents::deliver(int db, std::string_view key, std::string_view event) {
  if (subscriptions_.empty() && !relay_) return;
  if (publishes_by_key_) publish("keyspace", db, key, event);
  if (publishes_by_event_) publish("keyevent", db, event, key);
}

void KeyEvents::publish(std::string_view stem, int db, std::string_view subject,
                        std::string_view message) {
  std::string channel = fmt::format("__{}@{}__:", stem, db);
  if (!can_allocate(channel.size() + subject.size() + 1)) return;
  channel += subject;
  subscriptions_.deliver(Topic::channel, channel, message);
  if (relay_) relay_(channel, message);
}

}  // namespace miniredis
