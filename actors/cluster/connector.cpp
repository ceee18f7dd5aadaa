#include "actors/cluster/connector.hpp"

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <caf/actor_system.hpp>
#include <caf/openssl/session.hpp>
#include <future>
#include <set>

#include "actors/cluster/tls_files.hpp"
#include "config/address.hpp"
#include "config/descriptor_budget.hpp"

namespace miniredis {
namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;
using asio::ip::tcp;
using boost::system::error_code;
using Endpoints = std::vector<tcp::endpoint>;

/// A new attempt finds a healed path sooner than TCP's own retries, which start after a second.
constexpr auto connect_timeout = 900ms;
constexpr auto handshake_timeout = 3s;
constexpr auto lookup_poll_interval = 5ms;
constexpr auto pause_in_accepting = 100ms;
/// With this many connections half open, further callers wait in the listen queue.
constexpr size_t most_attempts = 512;
constexpr const char* short_of_descriptors = "too few file descriptors are left (ulimit -n)";

/// IPv4 first. It waits for the resolver, and throws if that finds nothing.
Endpoints resolve(const HostPort& address) {
  asio::io_context io;
  Endpoints endpoints;
  for (const auto& entry : tcp::resolver(io).resolve(address.host, std::to_string(address.port),
                                                     tcp::resolver::numeric_service)) {
    endpoints.push_back(entry.endpoint());
  }
  std::stable_partition(endpoints.begin(), endpoints.end(),
                        [](const tcp::endpoint& each) { return each.address().is_v4(); });
  return endpoints;
}

/// A name gets a thread of its own. Asio's resolver has one for all, and waits for it at exit.
std::future<Endpoints> resolve_in_background(const HostPort& address) {
  std::packaged_task<Endpoints()> lookup([address] { return resolve(address); });
  auto result = lookup.get_future();
  error_code is_name;
  asio::ip::make_address(address.host, is_name);
  is_name ? std::thread(std::move(lookup)).detach() : lookup();
  return result;
}

}  // namespace

struct Connector::State : std::enable_shared_from_this<State> {
  State(Runtime& node_runtime, Settings node_settings, Report on_outcome)
      : runtime(node_runtime),
        settings(std::move(node_settings)),
        report(std::move(on_outcome)),
        acceptor(runtime.loop().io()),
        pause(runtime.loop().io()) {}

  void accept();
  void accept_later();
  Attempt& add_attempt(tcp::socket socket, PeerConnection outcome);
  DescriptorBudget budget() const { return {open_file_limit(), settings}; }

  Runtime& runtime;
  Settings settings;
  Report report;
  tcp::acceptor acceptor;
  asio::steady_timer pause;
  /// Their only owner. Handlers hold weak pointers, so dropping an attempt cancels it.
  std::set<std::shared_ptr<Attempt>> attempts;
  int64_t sockets_made = 0;
};

class Connector::Attempt : public std::enable_shared_from_this<Attempt> {
 public:
  Attempt(State& state, tcp::socket socket, PeerConnection outcome)
      : state_(state),
        socket_(std::move(socket)),
        timer_(socket_.get_executor()),
        outcome_(std::move(outcome)) {}

  void start() { take_step(outcome_.was_dialled ? &Attempt::dial : &Attempt::answer, {}); }

 private:
  using Step = void (Attempt::*)(const error_code&);

  /// Each step outdates the handlers that were waiting beside it.
  auto then(Step step) {
    return [weak = weak_from_this(), step, turn = turn_](const error_code& error) {
      const auto self = weak.lock();
      if (self && self->turn_ == turn) self->take_step(step, error);
    };
  }

  /// Whatever a step throws ends this attempt alone. CAF throws, for one, if it has no descriptor
  /// with which to read the certificates.
  void take_step(Step step, const error_code& outcome) {
    const auto self = shared_from_this();
    try {
      (this->*step)(outcome);
    } catch (const boost::system::system_error& error) {
      fail(error.code().message());
    } catch (const std::exception& error) {
      const std::string reason = take_tls_error();
      fail(error.what() + (reason.empty() ? "" : " (" + reason + ")"));
    }
  }

  void dial(const error_code& /*error*/) {
    const auto address = parse_host_port(outcome_.address);
    if (!address) return fail("that is not host:port");
    lookup_ = resolve_in_background(*address);
    await_lookup({});
  }

  void answer(const error_code& /*error*/) {
    if (!state_.budget().admits_calling_node(socket_.native_handle()))
      return fail(short_of_descriptors);
    secure();
  }

  void secure() {
    caf::actor_system& system = state_.runtime.system();
    if (!system.has_openssl_manager()) return succeed();
    error_code ignored;
    socket_.native_non_blocking(true, ignored);
    tls_ = caf::openssl::make_session(system, socket_.native_handle(), !outcome_.was_dialled);
    if (!tls_) return fail_handshake();
    set_timer(handshake_timeout, &Attempt::give_up_handshake);
    continue_handshake({});
  }

  void set_timer(std::chrono::milliseconds delay, Step step) {
    ++turn_;
    timer_.expires_after(delay);
    timer_.async_wait(then(step));
  }

  void await_lookup(const error_code& /*error*/) {
    if (lookup_.wait_for(0s) != std::future_status::ready) {
      return set_timer(lookup_poll_interval, &Attempt::await_lookup);
    }
    untried_ = lookup_.get();
    connect_to_next({});
  }

  /// With no error, the last endpoint timed out.
  void connect_to_next(const error_code& error) {
    if (untried_.empty()) return fail(error ? error.message() : "no answer");
    error_code ignored;
    socket_.close(ignored);
    // If this fails, so does the connection, with the same error.
    socket_.open(untried_.front().protocol(), ignored);
    if (socket_.is_open() && !state_.budget().admits_dialling(socket_.native_handle()))
      return fail(short_of_descriptors);
    set_timer(connect_timeout, &Attempt::connect_to_next);
    socket_.async_connect(untried_.front(), then(&Attempt::connected));
    untried_.erase(untried_.begin());
  }

  void connected(const error_code& error) {
    if (error) return connect_to_next(error);
    // TCP lets a socket connect to itself, if it is given the very port that nobody listens on.
    error_code ignored;
    if (socket_.local_endpoint(ignored) == socket_.remote_endpoint(ignored)) {
      return connect_to_next(asio::error::connection_refused);
    }
    secure();
  }

  /// A session's read of no bytes only advances the handshake, and succeeds while that must wait.
  void continue_handshake(const error_code& error) {
    if (error) return fail(error.message());
    using caf::io::network::rw_state;
    size_t count = 0;
    const rw_state state = tls_->read_some(count, socket_.native_handle(), nullptr, 0);
    if (state == rw_state::failure) return fail_handshake();
    if (state == rw_state::indeterminate) return succeed();
    socket_.async_wait(tcp::socket::wait_read, then(&Attempt::continue_handshake));
  }

  void give_up_handshake(const error_code& /*error*/) { fail("no answer to the TLS handshake"); }

  void fail_handshake() {
    const std::string reason = take_tls_error();
    if (reason.empty() || reason.starts_with("unexpected eof")) {
      return fail("it closed the connection during the TLS handshake");
    }
    fail("the TLS handshake failed (" + reason +
         "); every node needs a certificate from the same CA");
  }

  void succeed() {
    outcome_.socket = PeerSocket::make(state_.runtime.system(), ++state_.sockets_made,
                                       socket_.release(), std::move(tls_));
    finish();
  }

  void fail(std::string problem) {
    outcome_.problem = std::move(problem);
    finish();
  }

  void finish() {
    state_.report(std::move(outcome_));
    state_.attempts.erase(shared_from_this());
  }

  State& state_;
  tcp::socket socket_;
  asio::steady_timer timer_;
  uint64_t turn_ = 0;
  PeerConnection outcome_;
  std::future<Endpoints> lookup_;
  Endpoints untried_;
  caf::openssl::session_ptr tls_;
};

void Connector::State::accept() {
  if (attempts.size() >= most_attempts) return accept_later();
  acceptor.async_accept([weak = weak_from_this()](const error_code& error, tcp::socket socket) {
    const auto self = weak.lock();
    if (!self) return;
    if (error == asio::error::connection_aborted) return self->accept();
    if (error) return self->accept_later();
    error_code has_left;
    const std::string host = socket.remote_endpoint(has_left).address().to_string();
    if (!has_left) self->add_attempt(std::move(socket), {.address = host}).start();
    self->accept();
  });
}

void Connector::State::accept_later() {
  pause.expires_after(pause_in_accepting);
  pause.async_wait([weak = weak_from_this()](const error_code& /*error*/) {
    if (const auto self = weak.lock()) self->accept();
  });
}

Connector::Attempt& Connector::State::add_attempt(tcp::socket socket, PeerConnection outcome) {
  return **attempts.insert(std::make_shared<Attempt>(*this, std::move(socket), std::move(outcome)))
               .first;
}

Connector::Connector(Runtime& runtime, const Settings& settings, Report report)
    : state_(std::make_shared<State>(runtime, settings, std::move(report))) {
  const HostPort listen = parse_host_port(settings.cluster_listen).value_or(HostPort{});
  try {
    state_->acceptor = tcp::acceptor(runtime.loop().io(), resolve(listen).at(0));
    // Without this, callers queued behind an aborted one would wait until yet another came.
    state_->acceptor.set_option(asio::socket_base::enable_connection_aborted(true));
  } catch (const boost::system::system_error& error) {
    throw std::runtime_error("cannot listen on cluster-listen " + to_string(listen) + ": " +
                             error.code().message());
  }
  state_->accept();
}

Connector::~Connector() = default;

void Connector::dial(const std::string& address) {
  tcp::socket socket(state_->runtime.loop().io());
  state_->add_attempt(std::move(socket), {.was_dialled = true, .address = address}).start();
}

}  // namespace miniredis
