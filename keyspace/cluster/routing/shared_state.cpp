#include "keyspace/cluster/routing/shared_state.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "config/settings.hpp"
#include "keyspace/cluster/membership/membership.hpp"
#include "keyspace/cluster/routing/forwarder.hpp"
#include "keyspace/core/busy.hpp"
#include "keyspace/core/executor.hpp"
#include "keyspace/core/host.hpp"
#include "keyspace/persistence/persistence.hpp"
#include "protocol/reply_reader.hpp"

namespace miniredis {
namespace {

/// The value that holds a FUNCTION DUMP. No setting has a space in its name.
constexpr const char* libraries = "function libraries";

std::optional<std::string> value_of(const Settings& settings, const std::string& name) {
  for (auto& [listed, value] : list_settings(settings)) {
    if (listed == name) return std::move(value);
  }
  return {};
}

}  // namespace

bool SharedState::is_changed_by(const KnownCommand& command) const {
  const Reach reach = command.routing.reach;
  return reach == Reach::shared_settings ||
         (reach == Reach::shared_libraries && with_.membership.is_forwarding());
}

Status SharedState::run_and_share(const Call& call) {
  const Words words = call.words();
  const bool is_setting = call.command().routing.reach == Reach::shared_settings;
  std::vector<std::pair<std::string, std::string>> shared;
  for (size_t i = 2; is_setting && i + 1 < words.size(); i += 2) {
    if (!is_node_local(words[i])) shared.emplace_back(lowercase(words[i]), words[i + 1]);
  }
  // A map that has not been joined yet is about to be replaced, and the change with it.
  if (with_.membership.map().is_empty() && (!is_setting || !shared.empty()))
    return with_.membership.standing();

  const Status status = with_.executor.run_taken_over(call);
  if (!status) return status.is_error() ? Status{} : status;
  if (!is_setting)
    shared.emplace_back(libraries, ReplyReader(run_here({"function", "dump"})).next().text);
  // As it now stands, since a change can be to a part of a setting.
  for (const auto& [name, text] : shared)
    share(name, value_of(with_.settings, name).value_or(text));
  with_.forwarder.await_all_nodes(call.session());
  return {};
}

void SharedState::share(const std::string& name, std::string text) {
  Membership& membership = with_.membership;
  membership.share(name, std::move(text));
  in_effect_[name] = {membership.map().values().at(name).stamp, membership.id()};
}

void SharedState::catch_up() {
  is_behind_ = with_.busy.is_on();
  if (is_behind_) return;
  // In the order they were written, since two names can be one setting.
  std::vector<std::pair<SharedValue, std::string>> newer;
  for (const auto& [name, value] : with_.membership.map().values()) {
    // They replace the snapshot's, so they come after it.
    if (name == libraries && with_.persistence.is_loading()) continue;
    const std::pair version(value.stamp, value.author);
    if (std::exchange(in_effect_[name], version) != version) newer.emplace_back(value, name);
  }
  std::ranges::sort(newer);
  for (const auto& [value, name] : newer) {
    if (name != libraries) {
      apply_setting(name, value.text);
    } else if (const std::string reply = run_here({"function", "restore", value.text, "flush"});
               reply.starts_with('-')) {
      with_.host.log(LogLevel::warning, fmt::format("Cannot load the cluster's functions: {}",
                                                    ReplyReader(reply).next().text));
    }
  }
}

void SharedState::apply_setting(const std::string& name, const std::string& text) {
  const std::string before = value_of(with_.settings, name).value_or("");
  if (const auto error = with_.host.change_settings({{name, text}})) {
    return with_.host.log(LogLevel::warning,
                          fmt::format("Cannot follow the cluster's {}: {}", name, *error));
  }
  const std::string after = value_of(with_.settings, name).value_or("");
  if (after == before) return;
  with_.host.log(
      LogLevel::notice,
      name == "requirepass"
          ? "requirepass is the one set cluster-wide, not this node's own"
          : fmt::format("{} is {}, as set cluster-wide, instead of {}", name, after, before));
}

std::string SharedState::run_here(std::initializer_list<std::string_view> words) {
  Session own{.is_authenticated = true};
  // An error is in the output.
  static_cast<void>(with_.executor.run(own, words, Origin::server));
  return std::string(own.output.view());
}

}  // namespace miniredis
