#include "actors/links_actor.hpp"

#include <fmt/core.h>

#include <map>
#include <set>

#include "actors/cluster/connector.hpp"
#include "actors/cluster/dial_plan.hpp"
#include "actors/cluster/link_messages.hpp"
#include "actors/cluster/middleman.hpp"
#include "actors/messages.hpp"

MINIREDIS_MESSAGE(PeerConnection)

namespace miniredis {
namespace {

constexpr Millis time_between_repeats = Millis{10} * 60 * 1000;
constexpr size_t most_complaints = 1024;
constexpr size_t backlog_step = size_t{4} << 20;
/// The broker files what is published under a port, but never binds it.
constexpr uint16_t nominal_port = 1;

std::string_view text_of(LinkEnd why) {
  constexpr std::array texts{"this node dropped it",
                             "that node ended it",
                             "the connection closed",
                             "no answer within cluster-node-timeout",
                             "a message went missing",
                             "too much was waiting to be sent",
                             "there was no memory for a message"};
  return texts.at(static_cast<size_t>(why));
}

/// Keeps a link to every node that it is told to dial, or that dials it. It is published through
/// CAF's middleman, and what it sends its peers is a pair of strings: a LinkHeader and a chunk.
class LinksActor final : public Actor, private LinkEvents {
 public:
  LinksActor(caf::actor_config& config, const Context* context, const ActorRef* receiver,
             std::unique_ptr<Connector>* connector)
      : Actor(config, context->runtime, ActorKind::cluster),
        node_(*context),
        receiver_(*receiver),
        connector_(std::move(*connector)),
        timeout_(context->initial_settings->cluster_node_timeout),
        links_(*this, static_cast<uint64_t>(timeout_)),
        plan_(context->seed) {}

  Behavior make_behavior() override {
    set_down_handler([this](const caf::down_msg& down) { forget(process_of(down.source.node())); });
    // What another version sends must not end this node.
    set_default_handler([](caf::scheduled_actor*, caf::message_view&) -> caf::result<caf::message> {
      return caf::delegated<caf::message>{};
    });
    schedule_tick();
    return {
        [this](SendToPeer& message) {
          links_.send(message.link, std::move(message.bytes), now());
          report_backlog();
        },
        [this](const std::string& header, std::string& chunk) {
          if (const auto peer = remember(current_sender())) {
            links_.receive(*peer, header, std::move(chunk), now());
          }
          report_backlog();
        },
        [this](DropLink drop) { links_.drop(drop.link, now()); },
        [this](const KeepDialing& wanted) {
          plan_.keep_only(wanted.addresses);
          dial();
        },
        [this](const PeerConnection& connection) { take(connection); },
        [this](Timeout timer) {
          if (timer.number == awaited_tick_) tick();
        },
        [this](const SettingsChanged& change) {
          timeout_ = change.settings->cluster_node_timeout;
          links_.set_timeout(static_cast<uint64_t>(timeout_), now());
          tick();
          tell(node_.config, SettingsApplied{change.version});
        },
    };
  }

 private:
  struct Socket {
    PeerSocketPtr connection;
    Millis silence = 0;  ///< Counted in ticks, so a stall of this process adds nothing.
  };

  void stopped(const std::optional<std::string>& /*failure*/) override {
    connector_.reset();
    for (const Socket& socket : sockets_) socket.connection->cut();
    sockets_.clear();
    peers_.clear();
  }

  uint64_t now() const { return static_cast<uint64_t>(node_.clock.now()); }
  Millis tick_interval() const { return static_cast<Millis>(links_.tick_interval_ms()); }
  void schedule_tick() { remind_after(tick_interval(), Timeout{++awaited_tick_}); }

  void tick() {
    schedule_tick();
    links_.tick(now());
    for (auto next = peers_.begin(); next != peers_.end();) {
      const ProcessId peer = (next++)->first;
      if (!links_.knows(peer)) forget(peer);
    }
    cut_silent_sockets();
    report_backlog();
    dial();
  }

  void report_backlog() {
    const size_t bytes = links_.backlog_bytes() / backlog_step * backlog_step;
    if (std::exchange(reported_backlog_, bytes) != bytes) tell(receiver_, LinkBacklog{bytes});
  }

  /// After a partition, a new connection works long before TCP would try the old one again.
  void cut_silent_sockets() {
    std::erase_if(sockets_, [](const Socket& socket) { return socket.connection->unique(); });
    const Millis limit = std::max(timeout_, 3 * middleman_heartbeat);
    for (auto& [connection, silence] : sockets_) {
      silence = connection->take_activity() ? 0 : silence + tick_interval();
      if (silence >= limit) connection->cut();
    }
  }

  void dial() {
    for (const std::string& address : plan_.take_due(node_.clock.now())) connector_->dial(address);
  }

  void take(const PeerConnection& connection) {
    const std::string& address = connection.address;
    if (!connection.socket) {
      if (connection.was_dialled) return dial_failed(address, connection.problem);
      return complain(fmt::format("Refused a link from {}: {}", address, connection.problem));
    }
    sockets_.push_back({connection.socket});
    const caf::io::scribe_ptr scribe = connection.socket;
    const ActorRef broker = middleman_broker(system());
    if (!connection.was_dialled) {
      return caf::anon_send(broker, caf::publish_atom_v, scribe, nominal_port,
                            caf::strong_actor_ptr(ctrl()), std::set<std::string>{});
    }
    request(broker, caf::infinite, caf::connect_atom_v, scribe, nominal_port)
        .then([this, address](const caf::node_id&, const caf::strong_actor_ptr& published,
                              const std::set<std::string>&) { reached(address, published); },
              [this, address](const caf::error&) { reached(address, nullptr); });
  }

  void reached(const std::string& address, const caf::strong_actor_ptr& published) {
    if (!published) {
      return dial_failed(address,
                         "it took the connection but did not greet; it may be frozen, be no "
                         "cluster-listen port, or differ in its TLS settings");
    }
    plan_.reached(address, process_of(published->node()));
    if (const auto peer = remember(published)) links_.connected(*peer, now());
  }

  void dial_failed(const std::string& address, const std::string& problem) {
    plan_.failed(address, node_.clock.now());
    complain(fmt::format("No link to {}, still trying: {}", address, problem));
  }

  /// Keeps the newest handle for the actor's process, since one from before a reconnection
  /// compares equal to it but is dead. Nothing if the actor is not a peer's.
  std::optional<ProcessId> remember(const caf::strong_actor_ptr& actor) {
    if (!actor || actor->node() == node()) return std::nullopt;
    const ProcessId process = process_of(actor->node());
    caf::strong_actor_ptr& known = peers_[process];
    if (known.get() != actor.get()) {
      if (known) demonitor(caf::actor_cast<caf::actor_addr>(known));
      known = actor;
      monitor(caf::actor_cast<ActorRef>(known));
    }
    return process;
  }

  void forget(ProcessId process) {
    links_.disconnected(process);
    plan_.lost(process, node_.clock.now());
    if (const auto known = peers_.extract(process)) {
      demonitor(caf::actor_cast<caf::actor_addr>(known.mapped()));
    }
  }

  /// Logs a problem that is likely to recur at every attempt.
  void complain(const std::string& text) {
    const Millis time = node_.clock.now();
    std::erase_if(complaints_, [&](const auto& entry) { return entry.second <= time; });
    if (complaints_.size() < most_complaints &&
        complaints_.emplace(text, time + time_between_repeats).second) {
      node_.log.warning(text);
    }
  }

  std::string name_of(ProcessId peer) const {
    return plan_.address_of(peer).value_or("a node that dialled this one");
  }

  void transmit(ProcessId peer, std::string header, std::string chunk) override {
    send(caf::actor_cast<ActorRef>(peers_.at(peer)), std::move(header), std::move(chunk));
  }

  void link_up(ProcessId peer, LinkId link) override {
    node_.log.verbose(fmt::format("Link {} to {} is up", link, name_of(peer)));
    tell(receiver_, LinkUp{link});
  }

  void deliver(LinkId link, std::string message) override {
    tell(receiver_, FromPeer{link, std::move(message)});
  }

  void link_down(ProcessId peer, LinkId link, LinkEnd why) override {
    const bool was_chosen = why == LinkEnd::dropped || why == LinkEnd::ended_by_peer;
    node_.log.write(was_chosen ? LogLevel::verbose : LogLevel::notice,
                    fmt::format("Link {} to {} is down: {}", link, name_of(peer), text_of(why)));
    tell(receiver_, LinkDown{link});
  }

  void version_refused(ProcessId peer, uint64_t version) override {
    complain(fmt::format("Refused a link with {}: it speaks wire version {}, and this node {}",
                         name_of(peer), version, wire_version));
  }

  const Context& node_;
  const ActorRef& receiver_;
  std::unique_ptr<Connector> connector_;
  Millis timeout_;
  LinkTable links_;
  DialPlan plan_;
  std::map<ProcessId, caf::strong_actor_ptr> peers_;
  std::vector<Socket> sockets_;
  /// Each with the time until which it is not repeated.
  std::map<std::string, Millis> complaints_;
  uint64_t awaited_tick_ = 0;
  size_t reported_backlog_ = 0;
};

}  // namespace

ActorRef spawn_links(const Context& context, const ActorRef& receiver) {
  // The port is opened first, so that a failure leaves no actor behind.
  const auto actor = std::make_shared<ActorRef>();
  auto connector = std::make_unique<Connector>(
      context.runtime, *context.initial_settings,
      [actor](PeerConnection connection) { tell(*actor, std::move(connection)); });
  return *actor = spawn_actor<LinksActor>(context.runtime, &context, &receiver, &connector);
}

}  // namespace miniredis
