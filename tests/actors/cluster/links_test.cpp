// Links between runtimes of one process, over loopback sockets.

#include <doctest/doctest.h>
#include <netinet/in.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "actors/cluster/link_messages.hpp"
#include "actors/cluster/middleman.hpp"
#include "actors/links_actor.hpp"
#include "config/files.hpp"

namespace miniredis {
namespace {

std::string free_address() {
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  const int probe = socket(AF_INET, SOCK_STREAM, 0);
  REQUIRE(bind(probe, reinterpret_cast<sockaddr*>(&address), size) == 0);
  getsockname(probe, reinterpret_cast<sockaddr*>(&address), &size);
  close(probe);
  return "127.0.0.1:" + std::to_string(ntohs(address.sin_port));
}

/// The messages that have come over each link that is up.
using Inboxes = std::map<LinkId, std::vector<std::string>>;

class Recorder final : public Actor {
 public:
  Recorder(caf::actor_config& config, Runtime* runtime, Inboxes* inboxes)
      : Actor(config, *runtime, ActorKind::keyspace), inboxes_(*inboxes) {}

  Behavior make_behavior() override {
    return {
        [this](LinkUp up) { CHECK(inboxes_.try_emplace(up.link).second); },
        [this](const FromPeer& message) { inboxes_.at(message.link).push_back(message.bytes); },
        [this](LinkDown down) { CHECK(inboxes_.erase(down.link) == 1); },
    };
  }

 private:
  Inboxes& inboxes_;
};

struct LinkedNode {
  LinkedNode(const Settings& settings, const std::string& log)
      : runtime(Runtime::Time::real, cluster_modules(settings)),
        context{runtime, clock, Log(log, LogLevel::notice), std::make_shared<Settings>(settings),
                std::hash<std::string>{}(settings.cluster_listen)} {
    context.links = spawn_links(context, context.keyspace);
    context.keyspace = spawn_actor<Recorder>(runtime, &runtime, &inboxes);
  }
  LinkedNode(const LinkedNode&) = delete;
  LinkedNode& operator=(const LinkedNode&) = delete;
  ~LinkedNode() {
    runtime.expect_exits();
    stop_actor(runtime.loop(), context.links);
    stop_actor(runtime.loop(), context.keyspace);
  }

  std::string address() const { return context.initial_settings->cluster_listen; }
  void dial(std::vector<std::string> addresses) const {
    tell(context.links, KeepDialing{std::move(addresses)});
  }
  void send(const std::string& bytes) const {
    for (const auto& [link, inbox] : inboxes) tell(context.links, SendToPeer{link, bytes});
  }

  SystemClock clock;
  Inboxes inboxes;
  Runtime runtime;
  Context context;
};

struct Links {
  Links() { REQUIRE(mkdtemp(folder.data()) != nullptr); }
  Links(const Links&) = delete;
  Links& operator=(const Links&) = delete;
  ~Links() { std::filesystem::remove_all(folder); }

  /// With certificates from the CA of that name, if one is named.
  Settings settings(const std::string& authority = "") const {
    Settings made;
    made.cluster_listen = free_address();
    if (authority.empty()) return made;
    const std::string files = folder + "/" + authority;
    if (!std::filesystem::exists(files)) {
      // NOLINTNEXTLINE(bugprone-command-processor): the script is what users run.
      REQUIRE(std::system(("scripts/make-certs '" + files + "' >/dev/null").c_str()) == 0);
    }
    made.tls_cert_file = files + "/node.crt";
    made.tls_key_file = files + "/node.key";
    made.tls_ca_cert_file = files + "/ca.crt";
    return made;
  }

  LinkedNode& start(const Settings& given) {
    return *nodes.emplace_back(std::make_unique<LinkedNode>(given, folder + "/log"));
  }

  std::string start_error(const Settings& given) {
    try {
      start(given);
      return "";
    } catch (const std::runtime_error& error) {
      return error.what();
    }
  }

  bool run_until(const std::function<bool()>& is_done, Millis limit = 20'000) {
    const SystemClock clock;
    for (const Millis end = clock.now() + limit; !is_done(); usleep(200)) {
      if (clock.now() > end) return false;
      for (const auto& node : nodes) node->runtime.loop().poll();
    }
    return true;
  }

  bool all_are_linked() const {
    return std::all_of(nodes.begin(), nodes.end(),
                       [&](const auto& node) { return node->inboxes.size() == nodes.size() - 1; });
  }

  int times_logged(const std::string& text) const {
    const std::string log = read_small_file(folder + "/log");
    int count = 0;
    for (size_t at = log.find(text); at != std::string::npos; at = log.find(text, at + 1)) ++count;
    return count;
  }

  std::string folder = std::filesystem::temp_directory_path() / "miniredis-links-XXXXXX";
  std::vector<std::unique_ptr<LinkedNode>> nodes;
};

TEST_CASE_FIXTURE(Links, "a link carries messages both ways, ends with its peer and returns") {
  std::string authority;
  SUBCASE("plain") {}
  SUBCASE("with TLS") { authority = "ours"; }
  const Settings second = settings(authority);
  LinkedNode& a = start(settings(authority));
  a.dial({second.cluster_listen, a.address(), free_address()});

  for (int life = 0; life < 2; ++life) {
    LinkedNode& b = start(second);
    REQUIRE(run_until([&] { return all_are_linked(); }));
    const std::vector<std::string> messages{"first", std::string(5'000'000, 'x'), "", "last"};
    for (const std::string& message : messages) {
      a.send(message);
      b.send(message);
    }
    CHECK(run_until([&] {
      return all_are_linked() && a.inboxes.begin()->second == messages &&
             b.inboxes.begin()->second == messages;
    }));
    nodes.pop_back();
    REQUIRE(run_until([&] { return a.inboxes.empty(); }));
  }
  CHECK(times_logged("down: the connection closed") == 2);
}

TEST_CASE_FIXTURE(Links, "nodes that all dial each other have one link a pair") {
  std::vector<std::string> addresses(4);
  for (std::string& address : addresses) address = start(settings()).address();
  for (const auto& node : nodes) node->dial(addresses);
  CHECK(run_until([&] { return all_are_linked(); }));
}

TEST_CASE_FIXTURE(Links, "a peer with another CA or none gets no link, and is logged once") {
  const LinkedNode& guarded = start(settings("ours"));
  start(settings("theirs")).dial({guarded.address()});
  start(settings()).dial({guarded.address()});
  const std::array lines{"certificate verify failed", "wrong version number", "did not greet"};
  const auto is_logged = [&](const char* line) { return times_logged(line) > 0; };
  REQUIRE(run_until([&] { return std::all_of(lines.begin(), lines.end(), is_logged); }));
  CHECK_FALSE(run_until([&] { return !guarded.inboxes.empty(); }, 1000));
  for (const char* line : lines) CHECK(times_logged(line) == 1);
}

TEST_CASE_FIXTURE(Links, "certificates are read once, at start") {
  const LinkedNode& a = start(settings("ours"));
  const LinkedNode& b = start(settings("ours"));
  std::filesystem::remove_all(folder + "/ours");
  a.dial({b.address()});
  CHECK(run_until([&] { return all_are_linked(); }));
}

TEST_CASE_FIXTURE(Links, "a taken port or a wrong certificate file stops the start") {
  const Settings ours = settings("ours");
  const Settings theirs = settings("theirs");
  const auto error_with = [&](std::string Settings::*file, const std::string& path) {
    Settings changed = ours;
    changed.*file = path;
    return start_error(changed);
  };
  CHECK(error_with(&Settings::tls_key_file, folder + "/none").starts_with("cannot read tls-key"));
  CHECK(error_with(&Settings::tls_cert_file, ours.tls_key_file)
            .find("holds no usable PEM certificate") != std::string::npos);
  CHECK(error_with(&Settings::tls_key_file, theirs.tls_key_file).starts_with("tls-key-file"));
  CHECK(error_with(&Settings::tls_ca_cert_file, theirs.tls_ca_cert_file).ends_with("certificate"));
  start(ours);
  CHECK(start_error(ours).ends_with("Address already in use"));
}

}  // namespace
}  // namespace miniredis
