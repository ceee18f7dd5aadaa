#include "actors/cluster/dial_plan.hpp"

#include <algorithm>

namespace miniredis {
namespace {

constexpr Millis shortest_pause = 100;
constexpr Millis longest_pause = 500;

}  // namespace

void DialPlan::keep_only(const std::vector<std::string>& addresses) {
  std::map<std::string, Target> kept;
  for (const std::string& address : addresses) kept[address] = targets_[address];
  targets_ = std::move(kept);
}

std::vector<std::string> DialPlan::take_due(Millis now) {
  std::vector<std::string> addresses;
  for (auto& [address, target] : targets_) {
    if (!target.due || *target.due > now) continue;
    target.due.reset();
    addresses.push_back(address);
  }
  return addresses;
}

void DialPlan::failed(const std::string& address, Millis now) {
  if (const auto found = targets_.find(address); found != targets_.end()) retry(found->second, now);
}

void DialPlan::reached(const std::string& address, ProcessId process) {
  if (const auto found = targets_.find(address); found != targets_.end()) {
    found->second = {.due = std::nullopt, .process = process};
  }
}

void DialPlan::lost(ProcessId process, Millis now) {
  for (auto& [address, target] : targets_) {
    if (target.process == process) retry(target, now);
  }
}

std::optional<std::string> DialPlan::address_of(ProcessId process) const {
  for (const auto& [address, target] : targets_) {
    if (target.process == process) return address;
  }
  return std::nullopt;
}

void DialPlan::retry(Target& target, Millis now) {
  target.process.reset();
  target.pause = std::clamp(2 * target.pause, shortest_pause, longest_pause);
  target.due = now + static_cast<Millis>(random_.below(static_cast<uint64_t>(target.pause)));
}

}  // namespace miniredis
