#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "store/change.hpp"

namespace miniredis {

class Subscriptions;

/// Keyspace notifications: publishes the changes that notify-keyspace-events asks for.
class KeyEvents {
 public:
  explicit KeyEvents(Subscriptions& subscriptions) : subscriptions_(subscriptions) {}

  /// `letters` is the value of notify-keyspace-events.
  void apply(std::string_view letters);

  using Relay = std::function<void(std::string_view channel, std::string_view message)>;
  /// Has the events published somewhere else too.
  void relay_through(Relay relay) { relay_ = std::move(relay); }

  bool wants(Change::Family family) const {
    return (families_ >> static_cast<unsigned>(family) & 1) != 0;
  }
  /// Tells the subscribers of an event that is wanted.
  void deliver(int db, std::string_view key, std::string_view event);

 private:
  void publish(std::string_view stem, int db, std::string_view subject, std::string_view message);

  Subscriptions& subscriptions_;
  Relay relay_;
  uint32_t families_ = 0;
  bool publishes_by_key_ = false;
  bool publishes_by_event_ = false;
};

}  // namespace miniredis
