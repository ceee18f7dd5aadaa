#include "tests/actors/cluster/test_cluster.hpp"

#include <algorithm>
#include <filesystem>

#include "actors/cluster/link_messages.hpp"
#include "actors/messages.hpp"
#include "actors/node.hpp"
#include "actors/spawn.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

std::string address_of(size_t node) { return "127.0.0.1:" + std::to_string(17000 + node); }

/// In memory where that is possible, since every change to a map is synced.
std::string make_folder() {
  for (std::string path :
       {std::string("/dev/shm"), std::filesystem::temp_directory_path().string()}) {
    path += "/miniredis-test-XXXXXX";
    if (mkdtemp(path.data()) != nullptr) return path;
  }
  throw std::runtime_error("cannot make a temporary folder");
}

}  // namespace

class TestCluster::Links final : public Actor {
 public:
  Links(caf::actor_config& config, const Context* context, TestCluster* network, size_t node)
      : Actor(config, context->runtime, ActorKind::cluster),
        context_(*context),
        network_(*network),
        node_(node) {}

  Behavior make_behavior() override {
    return {
        [this](const KeepDialing& wanted) { network_.hosts_[node_].dialing = wanted.addresses; },
        [this](const SendToPeer& message) {
          if (Link* link = find(message.link))
            link->ends[link->ends[0].node == node_ ? 1 : 0].inbox.push_back(
                {.bytes = message.bytes});
        },
        [this](DropLink drop) {
          if (Link* link = find(drop.link)) end_link(*link, SIZE_MAX);
        },
        [this](const SettingsChanged& change) {
          tell(context_.config, SettingsApplied{change.version});
        },
    };
  }

 private:
  Link* find(LinkId id) const {
    const auto link = std::ranges::find(network_.links_, id, &Link::id);
    return link != network_.links_.end() && link->is_up ? &*link : nullptr;
  }

  const Context& context_;
  TestCluster& network_;
  size_t node_;
};

TestCluster::TestCluster(size_t founders, std::vector<std::string> flags)
    : folder_(make_folder()), flags_(std::move(flags)) {
  std::string peers = address_of(0);
  for (size_t node = 1; node < founders; ++node) peers += "," + address_of(node);
  for (size_t node = 0; node < founders; ++node) add({"--cluster-peers", peers});
  settle();
}

TestCluster::~TestCluster() {
  for (Host& host : hosts_) host.server.reset();
  std::error_code ignored;
  std::filesystem::remove_all(folder_, ignored);
}

size_t TestCluster::add(std::vector<std::string> flags) {
  const size_t node = size();
  const std::string folder = folder_of(node);
  std::filesystem::create_directory(folder);
  flags.insert(flags.begin(), flags_.begin(), flags_.end());
  flags.insert(flags.end(), {"--dir", folder, "--cluster-listen", address_of(node), "--bind",
                             "127.0.0.1", "--port", std::to_string(7000 + node)});
  hosts_.push_back({std::move(flags)});
  restart(node);
  return node;
}

size_t TestCluster::join(std::vector<std::string> flags) {
  flags.insert(flags.end(), {"--cluster-join", address_of(0)});
  return add(std::move(flags));
}

void TestCluster::restart(size_t node) {
  const auto spawn_links = [this, node](const Context& context) {
    return spawn_actor<Links>(context.runtime, &context, this, node);
  };
  hosts_[node].server =
      std::make_unique<Transcript>(hosts_[node].flags, "", spawn_links, ++starts_);
  server(node).clock.step_wall(elapsed_);
}

void TestCluster::end_link(Link& link, size_t arriving) {
  if (!std::exchange(link.is_up, false)) return;
  for (End& end : link.ends) {
    const bool is_unseen = !end.inbox.empty() && end.inbox.front().kind == Event::Kind::up;
    if (end.inbox.size() - (is_unseen ? 1 : 0) > arriving)
      end.inbox.resize(arriving + (is_unseen ? 1 : 0));
    end.inbox.push_back({Event::Kind::down});
  }
}

void TestCluster::reset_links(size_t node, size_t arriving) {
  for (Link& link : links_) {
    if (link.ends[0].node == node || link.ends[1].node == node) end_link(link, arriving);
  }
}

void TestCluster::cut_off(size_t node, bool is_cut_off) {
  hosts_[node].is_cut_off = is_cut_off;
  if (is_cut_off) reset_links(node);
}

void TestCluster::forge(size_t from, size_t to, std::string bytes) {
  const Membership& membership = state(to).membership();
  const MemberIndex sender = membership.map().find(state(from).membership().id()).value();
  const LinkId link = state(to).peers().link_to(sender).value();
  tell(server(to).node().context().keyspace, FromPeer{link, std::move(bytes)});
  server(to).settle();
}

void TestCluster::crash(size_t node, size_t arriving) {
  reset_links(node, arriving);
  hosts_[node].server.reset();
  for (Link& link : links_) {
    for (End& end : link.ends) {
      if (end.node == node) end = {.node = node, .is_alive = false};
    }
  }
}

/// Two processes have one link at a time. A restarted node's may overlap its predecessor's.
bool TestCluster::should_link(size_t from, size_t to) const {
  const auto joins_them = [&](const Link& link) {
    return std::ranges::all_of(link.ends, [&](const End& end) {
      return end.is_alive && (end.node == from || end.node == to);
    });
  };
  return is_alive(from) && is_alive(to) && !hosts_[from].is_cut_off && !hosts_[to].is_cut_off &&
         std::ranges::count(hosts_[from].dialing, address_of(to)) > 0 &&
         std::ranges::none_of(links_, joins_them);
}

bool TestCluster::step(size_t choice) {
  links_.remove_if([](const Link& link) {
    return !link.is_up && link.ends[0].inbox.empty() && link.ends[1].inbox.empty();
  });
  for (size_t from = 0; from < size(); ++from) {
    if (is_alive(from)) server(from).settle();
    for (size_t to = 0; to < size(); ++to) {
      if (!should_link(from, to)) continue;
      const std::deque<Event> news{{Event::Kind::up}};
      links_.push_back({++last_link_, {End{from, true, news}, End{to, true, news}}});
    }
  }
  std::vector<std::pair<LinkId, End*>> ready;
  for (Link& link : links_) {
    for (End& end : link.ends) {
      if (!end.inbox.empty() && !hosts_[end.node].is_held) ready.emplace_back(link.id, &end);
    }
  }
  if (ready.empty()) return false;
  const auto [link, end] = ready[choice % ready.size()];
  deliver(link, *end);
  return true;
}

void TestCluster::deliver(LinkId link, End& end) {
  Event event = std::move(end.inbox.front());
  end.inbox.pop_front();
  longest_message_ = std::max(longest_message_, event.bytes.size());
  const ActorRef& keyspace = server(end.node).node().context().keyspace;
  if (event.kind == Event::Kind::up) tell(keyspace, LinkUp{link});
  if (event.kind == Event::Kind::message) tell(keyspace, FromPeer{link, std::move(event.bytes)});
  if (event.kind == Event::Kind::down) tell(keyspace, LinkDown{link});
  server(end.node).settle();
}

void TestCluster::settle() {
  for (int steps = 0; step(); ++steps) {
    if (steps > 10'000) throw std::runtime_error("the nodes never stop talking");
  }
}

void TestCluster::jump(Millis elapsed) {
  elapsed_ += elapsed;
  for (size_t node = 0; node < size(); ++node) {
    if (!is_alive(node)) continue;
    server(node).jump(elapsed);
    server(node).settle();
  }
}

void TestCluster::advance(Millis elapsed) {
  for (settle(); elapsed > 0; elapsed -= 100) {
    jump(std::min<Millis>(elapsed, 100));
    settle();
  }
}

bool TestCluster::is_balanced() {
  std::optional<uint64_t> digest;
  for (size_t node = 0; node < size(); ++node) {
    if (!is_alive(node)) continue;
    const Membership& membership = state(node).membership();
    if (!membership.standing() || membership.role() == Member::Role::leaving ||
        digest.value_or(membership.digest()) != membership.digest() ||
        state(node).reachable_hash_slots() != hash_slot_count ||
        !gifts_to_balance(membership.map()).empty()) {
      return false;
    }
    digest = membership.digest();
  }
  return true;
}

void TestCluster::finish_moves() {
  settle();
  for (int rounds = 0; !is_balanced(); ++rounds) {
    if (rounds > 1000) throw std::runtime_error("the slots never come to rest");
    advance(100);
  }
}

std::string TestCluster::ask(Client& client, std::string_view line) {
  const std::string at_once = client(line);
  settle();
  const std::string later = client.replies();
  return at_once + (at_once.empty() || later.empty() ? "" : " | ") + later;
}

Cluster& TestCluster::state(size_t node) { return *server(node).engine().cluster(); }

std::string TestCluster::key_of(size_t node, const std::string& prefix) {
  const HashSlots& owned = state(node).territory().owned();
  for (int number = 0; owned.any(); ++number) {
    std::string key = prefix + std::to_string(number);
    if (owned[hash_slot_of(key)] && (owned >> hash_slot_of(key)).count() < 500) return key;
  }
  throw std::runtime_error("the node owns no slots");
}

}  // namespace miniredis
