#include <fmt/core.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <csignal>
#include <random>

#include "actors/cluster/middleman.hpp"
#include "actors/net/acceptors.hpp"
#include "actors/node.hpp"
#include "actors/runtime/runtime.hpp"
#include "actors/service_notifier.hpp"
#include "base/assert.hpp"
#include "store/allocator.hpp"

namespace miniredis {
namespace {

uint64_t random_seed() {
  std::random_device device;
  return uint64_t{device()} << 32 | device();
}

void handle_signals(boost::asio::signal_set& signals, Loop& loop, std::function<void(int)> handle) {
  signals.async_wait([&signals, &loop, handle = std::move(handle)](
                         const boost::system::error_code& cancelled, int number) {
    // The actors' last turns may deliver a signal when what it would act on has gone.
    if (cancelled || loop.is_stopped()) return;
    handle(number);
    handle_signals(signals, loop, handle);
  });
}

int serve(Configuration configuration) {
  adapt_to_address_space_limit();
  const auto settings = configuration.settings();
  const Log log(settings->logfile, settings->loglevel);
  static const Log last_words = log;
  if (!settings->logfile.empty())
    report_assertions_to([](const char* text) { last_words.warning(text); });
  for (const std::string& warning : configuration.warnings()) log.warning(warning);
  // These would end the process where a failed write should be reported.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);

  const SystemClock clock;
  Runtime runtime(Runtime::Time::real, cluster_modules(*settings));
  Node node(runtime, std::move(configuration), clock, log, random_seed());
  boost::asio::io_context& io = runtime.loop().io();
  // A signal that comes before the server listens waits in here.
  boost::asio::signal_set signals(io, SIGINT, SIGTERM, SIGHUP);
  node.finish_short_load();
  Acceptors acceptors(
      io, *settings, log, [&](std::shared_ptr<Stream> client) { node.serve(std::move(client)); },
      [&] { node.count_refused_client(); });
  ServiceNotifier notifier(io, node.disk_lamp(), [&] {
    log.notice(
        fmt::format("miniredis {} is ready on {} with maxmemory {} and policy {}",
                    miniredis_version(), acceptors.addresses(),
                    settings->maxmemory == 0 ? "unlimited" : std::to_string(settings->maxmemory),
                    name_of(settings->maxmemory_policy)));
  });
  handle_signals(signals, runtime.loop(), [&](int number) {
    if (number == SIGHUP) {
      acceptors.reload_certificates();
      return node.reload_settings();
    }
    log.notice(number == SIGINT ? "Received SIGINT" : "Received SIGTERM");
    node.shut_down();
    notifier.stop_requested();
  });

  if (!notifier.is_ready() && !runtime.loop().is_stopped())
    log.notice(fmt::format("Answering LOADING on {} during the load", acceptors.addresses()));
  runtime.loop().run();

  if (const auto& failure = runtime.failure()) {
    log.warning(*failure);
    throw std::runtime_error(*failure);
  }
  log.notice("Stopped");
  return EXIT_SUCCESS;
}

int start(const std::vector<std::string>& arguments) {
  auto loaded = load_configuration(arguments, Environment::of_process());
  if (const auto* early = std::get_if<StartupExit>(&loaded)) {
    std::fputs(early->text.c_str(), early->status == 0 ? stdout : stderr);
    return early->status;
  }
  return serve(std::move(std::get<Configuration>(loaded)));
}

}  // namespace
}  // namespace miniredis

int main(int argc, char** argv) {
  try {
    return miniredis::start({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "miniredis: %s\n", error.what());
    return EXIT_FAILURE;
  }
}
