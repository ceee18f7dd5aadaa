#include <map>

#include "actors/messages.hpp"
#include "actors/spawn.hpp"
#include "config/configuration.hpp"
#include "protocol/text.hpp"

namespace miniredis {
namespace {

/// Owns the settings, and broadcasts each change.
class ConfigActor final : public Actor {
 public:
  ConfigActor(caf::actor_config& config, const Context* context, Configuration* configuration)
      : Actor(config, context->runtime, ActorKind::config),
        node_(*context),
        configuration_(std::move(*configuration)) {}

  Behavior make_behavior() override {
    return {
        [this](const ChangeSettings& change) {
          if (auto error = configuration_.set(change.pairs)) {
            *change.answer = SettingsOutcome{std::move(error), current()};
          } else {
            note_cluster_wide(change.pairs);
            broadcast(change.answer);
          }
        },
        [this](SettingsApplied applied) {
          Broadcast& broadcast = broadcasts_.at(applied.version);
          if (--broadcast.awaited > 0) return;
          if (broadcast.answer) *broadcast.answer = SettingsOutcome{.now = current()};
          broadcasts_.erase(applied.version);
        },
        [this](const RewriteSettings& rewrite) {
          *rewrite.answer = SettingsOutcome{configuration_.rewrite(), current()};
        },
        [this](ReloadSettings) { reload(); },
        [this](AskReport& question) {
          question.report.config_file = configuration_.file();
          *question.answer = std::move(question.report);
        },
    };
  }

 private:
  struct Broadcast {
    size_t awaited = 0;
    Answer<SettingsOutcome> answer;
  };

  NumberedSettings current() const { return {configuration_.settings(), version_}; }

  void note_cluster_wide(const SettingPairs& pairs) {
    for (const auto& [name, value] : pairs) {
      if (!node_.links || is_node_local(name)) continue;
      std::erase_if(cluster_wide_, [&, &set = name](const auto& pair) {
        return equals_ignoring_case(pair.first, set);
      });
      cluster_wide_.emplace_back(name, value);
    }
  }

  /// What was set for the whole cluster outranks this node's file.
  void restore_cluster_wide() {
    for (const auto& pair : cluster_wide_) {
      const SettingsPtr before = configuration_.settings();
      if (configuration_.set({&pair, 1}) || *configuration_.settings() == *before) continue;
      node_.log.warning(pair.first +
                        " stays as it was set cluster-wide, and differs from the file");
    }
  }

  void reload() {
    const ReloadOutcome outcome = configuration_.reload();
    if (outcome.error)
      return node_.log.warning("The settings stay as they were: " + *outcome.error);
    for (const std::string& note : outcome.notes) node_.log.warning(note);
    restore_cluster_wide();
    node_.log.notice("Reloaded " + configuration_.file());
    broadcast(nullptr);
  }

  /// The keyspace is not waited for: it may be the one that is waiting, and then the answer tells
  /// it.
  void broadcast(Answer<SettingsOutcome> answer) {
    ++version_;
    node_.log.set_level(configuration_.settings()->loglevel);
    std::vector confirming{node_.lru, node_.ttl, node_.memory, node_.listener};
    if (node_.links) confirming.push_back(node_.links);
    for (const ActorRef& actor : confirming) tell(actor, SettingsChanged{current()});
    tell(node_.keyspace, SettingsChanged{current()});
    broadcasts_[version_] = {confirming.size(), std::move(answer)};
  }

  const Context& node_;
  Configuration configuration_;
  uint64_t version_ = 0;
  SettingPairs cluster_wide_;
  std::map<uint64_t, Broadcast> broadcasts_;
};

}  // namespace

ActorRef spawn_config(const Context& context, Configuration configuration) {
  return spawn_actor<ConfigActor>(context.runtime, &context, &configuration);
}

}  // namespace miniredis
