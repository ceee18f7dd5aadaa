#include "actors/messages.hpp"
#include "actors/spawn.hpp"
#include "store/snapshot/snapshot_disk.hpp"

namespace miniredis {
namespace {

/// Owns the snapshot file. It has a thread of its own, on which it waits for the disk, compresses,
/// checksums and parses.
class SnapshotActor final : public Actor {
 public:
  SnapshotActor(caf::actor_config& config, const Context* context)
      : Actor(config, context->runtime, ActorKind::snapshot),
        node_(*context),
        disk_(std::in_place, system_folder(node_.initial_settings->dir),
              node_.initial_settings->dbfilename) {}

  Behavior make_behavior() override {
    return {[this](const ToDisk& message) {
      if (auto report = disk_->handle(*message.request)) {
        tell(node_.keyspace, FromDisk{std::make_shared<DiskReport>(std::move(*report))});
      }
    }};
  }

 private:
  void stopped(const std::optional<std::string>& /*failure*/) override { disk_.reset(); }

  const Context& node_;
  std::optional<SnapshotDisk> disk_;
};

}  // namespace

ActorRef spawn_snapshot(const Context& context) {
  return spawn_blocking_actor<SnapshotActor>(context.runtime, &context);
}

}  // namespace miniredis
