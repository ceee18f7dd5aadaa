#include <system_error>
#include <thread>

#include "actors/messages.hpp"
#include "actors/spawn.hpp"
#include "store/compression/compressor.hpp"

namespace miniredis {
namespace {

/// Trains dictionaries and compresses copies of cold values, on a thread of its own.
class CompressorActor final : public Actor {
 public:
  CompressorActor(caf::actor_config& config, const Context* context)
      : Actor(config, context->runtime, ActorKind::compressor), node_(*context) {}

  Behavior make_behavior() override {
    return {[this](const Compress& message) {
      auto report = std::make_shared<CompressionReport>(compressor_.run(std::move(*message.job)));
      tell(node_.keyspace, Compressed{std::move(report)});
    }};
  }

 private:
  const Context& node_;
  Compressor compressor_;
};

}  // namespace

ActorRef spawn_compressor(const Context& context) {
  // CAF cannot take back a spawn whose thread fails to start. The trial's stack is kept for reuse.
  try {
    std::thread([] {}).join();
  } catch (const std::system_error&) {
    return nullptr;
  }
  return spawn_blocking_actor<CompressorActor>(context.runtime, &context);
}

}  // namespace miniredis
