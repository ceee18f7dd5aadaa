// What a peer may send to one node of two. The input is parts with "\n\n" between them, and each
// part's first byte says what the rest is:
//   c  a client's command, which may be forwarded and so make the node expect an answer
//   m  changes to the peer's true map frame, as pairs of an offset and a byte
//   t  nothing: a second passes
//   d  nothing: the link goes down, and another comes up
//   otherwise, a message of frames

#include "actors/cluster/link_messages.hpp"
#include "actors/messages.hpp"
#include "actors/node.hpp"
#include "actors/spawn.hpp"
#include "keyspace/cluster/membership/cluster_map.hpp"
#include "keyspace/cluster/membership/frames.hpp"
#include "keyspace/engine.hpp"
#include "tests/fuzz/fuzzing.hpp"
#include "tests/support/fake_clock.hpp"
#include "tests/support/fake_stream.hpp"

namespace miniredis {
namespace {

// Only names: the stand-in for the links actor opens no socket.
const std::string own_address = "127.0.0.1:1";
const std::string peer_address = "127.0.0.1:2";

class DeafLinks final : public Actor {
 public:
  DeafLinks(caf::actor_config& config, const Context* context)
      : Actor(config, context->runtime, ActorKind::cluster), node_(*context) {
    set_default_handler(caf::drop);
  }

  Behavior make_behavior() override {
    return {[this](const SettingsChanged& change) {
      tell(node_.config, SettingsApplied{change.version});
    }};
  }

 private:
  const Context& node_;
};

std::string peers_map_frame() {
  const ClusterMap map = ClusterMap::founded_by({own_address, peer_address});
  std::string frame;
  WireWriter out(frame);
  write_enum(out, Frame::map);
  out.text(std::ranges::find(map.members(), peer_address, &Member::link_address)->id);
  out.number(1);
  map.write(out);
  return frame;
}

Configuration configuration_in(const std::string& folder) {
  const std::vector<std::string> flags{"--dir",
                                       folder,
                                       "--save",
                                       "",
                                       "--cluster-listen",
                                       own_address,
                                       "--cluster-peers",
                                       own_address + "," + peer_address,
                                       "--maxmemory",
                                       "4mb",
                                       "--compress-values",
                                       "yes",
                                       "--debug-compress-at-once",
                                       "yes",
                                       "--proto-max-bulk-len",
                                       "1mb",
                                       "--lua-memory-limit",
                                       "4mb"};
  return std::get<Configuration>(load_configuration(flags, Environment{}));
}

class Subject {
 public:
  Subject() {
    node_.serve(client_);
    link_up();
  }

  void play(std::string_view input) {
    while (!input.empty() && !runtime_.loop().is_stopped()) {
      const std::string_view part = take_until(input, "\n\n");
      if (!part.empty()) take(part.front(), std::string(part.substr(1)));
      settle();
    }
    promise(engine_of(node_.context().keyspace).store().entries().accounts_are_right(),
            "a recount agrees");
  }

 private:
  void take(char kind, std::string rest) {
    if (kind == 'c') {
      client_->send(rest + "\r\n");
    } else if (kind == 'm') {
      std::string frame = map_frame;
      for (size_t i = 0; i + 1 < rest.size(); i += 2)
        frame[frame.size() - 1 - static_cast<uint8_t>(rest[i]) % frame.size()] = rest[i + 1];
      to_keyspace(FromPeer{link_, frame});
    } else if (kind == 't') {
      clock_.advance(1000);
      runtime_.advance_time(1000);
    } else if (kind == 'd') {
      to_keyspace(LinkDown{link_});
      link_up();
    } else {
      to_keyspace(FromPeer{link_, std::move(rest)});
    }
  }

  void link_up() {
    to_keyspace(LinkUp{++link_});
    to_keyspace(FromPeer{link_, map_frame});
    settle();
  }

  template <class Message>
  void to_keyspace(Message message) {
    tell(node_.context().keyspace, std::move(message));
  }

  void settle() {
    while (runtime_.loop().poll()) {
    }
    if (const auto& failure = runtime_.failure()) throw std::runtime_error(*failure);
  }

  static inline const std::string map_frame = peers_map_frame();
  ScratchFolder folder_;
  FakeClock clock_;
  Runtime runtime_{Runtime::Time::manual};
  Node node_{runtime_,
             configuration_in(folder_.path()),
             clock_,
             Log(),
             1,
             [this](const Context& context) { return spawn_actor<DeafLinks>(runtime_, &context); }};
  std::shared_ptr<FakeStream> client_ = std::make_shared<FakeStream>();
  LinkId link_ = 0;
};

}  // namespace
}  // namespace miniredis

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view input = miniredis::as_text(data, size);
  if (miniredis::is_unbounded(input)) return -1;
  miniredis::Subject().play(input);
  return 0;
}
