#include <doctest/doctest.h>

#include <algorithm>
#include <map>
#include <set>
#include <vector>

#include "store/eviction/access_history.hpp"

namespace miniredis {
namespace {

using Kind = AccessEvent::Kind;

/// A history and a plain map that are given the same random events, on sparse pages that change
/// their group whenever they empty.
class Twins {
 public:
  explicit Twins(uint64_t seed) : random_(seed), history_(seed) { retune(); }

  void change_some(bool growing) {
    now_ += static_cast<Millis>(random_.below(100));
    if (random_.below(20) == 0) retune();
    std::vector<AccessEvent> events(random_.below(100));
    for (AccessEvent& event : events) event = next_event(growing);
    history_.apply(events, now_);
    REQUIRE(history_.size() == model_.size());
  }

  void compare_keys() const {
    for (const auto& [handle, key] : model_) {
      REQUIRE(history_.idle_seconds(handle, now_) == now_ / 1000 - key.used_at / 1000);
      REQUIRE(history_.frequency(handle, now_) == key.counter);
    }
  }

  void compare_victims() {
    const Policy policy{static_cast<Policy::Scope>(1 + random_.below(2)),
                        static_cast<Policy::Order>(random_.below(4))};
    const auto namespaces = static_cast<NamespaceSet>(random_.next());
    const size_t count = random_.below(size_t{1} << random_.below(9));
    std::set<Handle> eligible;
    for (const auto& [handle, key] : model_) {
      const bool in_scope = key.group.has_deadline || policy.scope == Policy::Scope::all_keys;
      if (in_scope && (namespaces & namespace_bit(key.group.name_space)) != 0)
        eligible.insert(handle);
    }

    const std::vector<Handle> named = history_.name_victims(policy, namespaces, count, now_);
    REQUIRE(named.size() == std::min(count, eligible.size()));
    for (const Handle handle : named) REQUIRE(eligible.erase(handle) == 1);
    for (size_t i = 1; i < named.size(); ++i) {
      const Key& earlier = model_.at(named[i - 1]);
      const Key& later = model_.at(named[i]);
      if (policy.order == Policy::Order::lfu) REQUIRE(earlier.counter <= later.counter);
      if (policy.order == Policy::Order::lru)
        REQUIRE(earlier.used_at / 1000 <= later.used_at / 1000);
    }
  }

 private:
  struct Key {
    Group group;
    Millis used_at = 0;
    unsigned counter = 5;
  };

  /// The LFU counter is made exact, so that the model can follow it.
  void retune() {
    history_.tune({.samples = 1U << random_.below(7),
                   .lfu_log_factor = 0,
                   .lfu_decay_minutes = 0,
                   .adaptive = random_.below(2) == 0});
  }

  Handle random_handle() {
    const auto page = static_cast<uint32_t>(random_.below(16));
    return make_handle(page * page * 9, static_cast<uint32_t>(random_.below(4 + page * page / 2)));
  }

  Group group_for(Handle handle) {
    const auto neighbour = model_.lower_bound(make_handle(page_of(handle), 0));
    if (neighbour != model_.end() && page_of(neighbour->first) == page_of(handle)) {
      return neighbour->second.group;
    }
    return {static_cast<NamespaceId>(random_.below(4) * 10 % namespace_id_count),
            random_.below(2) == 0};
  }

  AccessEvent next_event(bool growing) {
    const Handle handle = random_handle();
    const auto hash = static_cast<uint32_t>(random_.below(2000) * 0x9e3779b1);
    const auto size_log2 = static_cast<uint8_t>(random_.below(40));
    const auto found = model_.find(handle);
    if (found == model_.end()) {
      if (!growing) return {handle, hash, random_.below(2) == 0 ? Kind::touched : Kind::freed};
      const Group group = group_for(handle);
      model_[handle] = {group, now_};
      return {handle, hash, Kind::created, group, size_log2};
    }

    Key key = found->second;
    const uint64_t choice = random_.below(growing ? 8 : 4);
    if (choice < 2) {
      model_.erase(found);
      return {handle, hash, choice == 0 ? Kind::freed : Kind::evicted};
    }
    if (const Handle target = random_handle(); choice == 2 && !model_.contains(target)) {
      key.group = group_for(target);
      model_.erase(found);
      model_[target] = key;
      return {target, static_cast<uint32_t>(handle), Kind::moved, key.group, size_log2};
    }
    found->second = {key.group, now_, std::min(key.counter + 1, 255U)};
    return {handle};
  }

  Random random_;
  AccessHistory history_;
  Millis now_ = 5000;
  std::map<Handle, Key> model_;
};

TEST_CASE("the access history agrees with a plain map") {
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    CAPTURE(seed);
    Twins twins(seed);
    for (int round = 0; round < 500; ++round) {
      twins.change_some(round % 200 < 100);
      twins.compare_victims();
      if (round % 10 == 0) twins.compare_keys();
    }
  }
}

}  // namespace
}  // namespace miniredis
