// The CLIENT subcommands for client-side caching.

#include <fmt/core.h>

#include <algorithm>

#include "commands/connection/connection_commands.hpp"
#include "keyspace/engine.hpp"

namespace miniredis {
namespace {

using Mode = TrackingOptions::Mode;

struct TrackingRequest {
  ClientId redirect = 0;
  bool broadcasts = false;
  bool opts_in = false;
  bool opts_out = false;
  bool ignores_own_writes = false;
  std::vector<std::string_view> prefixes;

  Mode mode() const {
    if (broadcasts) return Mode::broadcast;
    if (opts_in) return Mode::opt_in;
    return opts_out ? Mode::opt_out : Mode::read_keys;
  }
};

Result<TrackingRequest> parse_request(Call& call) {
  TrackingRequest request;
  for (Arguments args = call.args_from(3); args.more();) {
    if (args.take("REDIRECT", 1)) {
      if (request.redirect != 0)
        return Status::error("ERR A client can only redirect to a single other client");
      const auto id = to_integer(args.next());
      if (!id) return id.error();
      if (call.engine().clients().find(*id) == nullptr)
        return Status::error("ERR The client ID you want redirect to does not exist");
      request.redirect = *id;
    } else if (args.take("BCAST")) {
      request.broadcasts = true;
    } else if (args.take("OPTIN")) {
      request.opts_in = true;
    } else if (args.take("OPTOUT")) {
      request.opts_out = true;
    } else if (args.take("NOLOOP")) {
      request.ignores_own_writes = true;
    } else if (args.take("PREFIX", 1)) {
      request.prefixes.push_back(args.next());
    } else {
      return errors::syntax;
    }
  }
  return request;
}

Status check_modes(const TrackingRequest& request, const TrackingOptions* current) {
  if (!request.broadcasts && !request.prefixes.empty())
    return Status::error("ERR PREFIX option requires BCAST mode to be enabled");
  if (current != nullptr && (current->mode == Mode::broadcast) != request.broadcasts) {
    return Status::error(
        "ERR You can't switch BCAST mode on/off before disabling tracking for this client, and "
        "then re-enabling it with a different mode.");
  }
  if (request.broadcasts && (request.opts_in || request.opts_out))
    return Status::error("ERR OPTIN and OPTOUT are not compatible with BCAST");
  if (request.opts_in && request.opts_out)
    return Status::error("ERR You can't specify both OPTIN mode and OPTOUT mode");
  if (current != nullptr && ((request.opts_in && current->mode == Mode::opt_out) ||
                             (request.opts_out && current->mode == Mode::opt_in))) {
    return Status::error(
        "ERR You can't switch OPTIN/OPTOUT mode before disabling tracking for this client, and "
        "then re-enabling it with a different mode.");
  }
  return {};
}

/// One of `prefixes`, none of which begins another, that begins `prefix` or begins with it.
const std::string* find_overlap(const std::set<std::string>& prefixes, const std::string& prefix) {
  const auto after = prefixes.lower_bound(prefix);
  if (after != prefixes.end() && after->starts_with(prefix)) return &*after;
  if (after != prefixes.begin() && prefix.starts_with(*std::prev(after))) return &*std::prev(after);
  return nullptr;
}

Result<std::set<std::string>> collect_prefixes(Call& call, const TrackingRequest& request) {
  constexpr std::string_view rule = "Prefixes for a single client must not overlap.";
  const TrackingOptions* current = call.session().tracking.get();
  std::set<std::string> prefixes;
  for (const std::string_view given : request.prefixes) {
    std::string prefix(given);
    if (const auto* old = current != nullptr ? find_overlap(current->prefixes, prefix) : nullptr) {
      return call.fail(fmt::format("ERR Prefix '{}' overlaps with an existing prefix '{}'. {}",
                                   prefix, *old, rule));
    }
    if (const auto* earlier = find_overlap(prefixes, prefix)) {
      return call.fail(fmt::format("ERR Prefix '{}' overlaps with another provided prefix '{}'. {}",
                                   *earlier, prefix, rule));
    }
    prefixes.insert(std::move(prefix));
  }
  if (request.broadcasts && prefixes.empty()) prefixes.emplace();
  return prefixes;
}

Status tracking(Call& call) {
  const auto request = parse_request(call);
  if (!request) return request.error();
  Session& session = call.session();
  if (equals_ignoring_case(call.arg(2), "on")) {
    if (const Status valid = check_modes(*request, session.tracking.get()); !valid) return valid;
    auto prefixes = collect_prefixes(call, *request);
    if (!prefixes) return prefixes.error();
    call.engine().tracking().enable(session, {.mode = request->mode(),
                                              .ignores_own_writes = request->ignores_own_writes,
                                              .redirect = request->redirect,
                                              .prefixes = std::move(*prefixes)});
  } else if (equals_ignoring_case(call.arg(2), "off")) {
    call.engine().tracking().disable(session);
  } else {
    return errors::syntax;
  }
  call.reply().ok();
  return {};
}

Status caching(Call& call) {
  TrackingOptions* options = call.session().tracking.get();
  if (options == nullptr) {
    return Status::error(
        "ERR CLIENT CACHING can be called only when the client is in tracking mode with OPTIN or "
        "OPTOUT mode enabled");
  }
  const bool is_yes = equals_ignoring_case(call.arg(2), "yes");
  if (!is_yes && !equals_ignoring_case(call.arg(2), "no")) return errors::syntax;
  if (is_yes && options->mode != Mode::opt_in)
    return Status::error(
        "ERR CLIENT CACHING YES is only valid when tracking is enabled in OPTIN mode.");
  if (!is_yes && options->mode != Mode::opt_out)
    return Status::error(
        "ERR CLIENT CACHING NO is only valid when tracking is enabled in OPTOUT mode.");
  options->is_excepted = true;
  call.reply().ok();
  return {};
}

Status getredir(Call& call) {
  call.reply().integer(redirect_of(call.session()));
  return {};
}

std::vector<std::string_view> flags_of(const TrackingOptions* options) {
  if (options == nullptr) return {"off"};
  std::vector<std::string_view> flags{"on"};
  if (options->mode == Mode::broadcast) flags.emplace_back("bcast");
  if (options->mode == Mode::opt_in) flags.emplace_back("optin");
  if (options->mode == Mode::opt_out) flags.emplace_back("optout");
  if (options->is_excepted)
    flags.emplace_back(options->mode == Mode::opt_in ? "caching-yes" : "caching-no");
  if (options->ignores_own_writes) flags.emplace_back("noloop");
  if (options->is_redirect_broken) flags.emplace_back("broken_redirect");
  return flags;
}

Status trackinginfo(Call& call) {
  const TrackingOptions* options = call.session().tracking.get();
  const std::vector<std::string_view> flags = flags_of(options);
  Reply reply = call.reply();
  reply.map(3);
  reply.bulk("flags");
  reply.set(flags.size());
  for (const std::string_view name : flags) reply.bulk(name);
  reply.bulk("redirect");
  reply.integer(redirect_of(call.session()));
  reply.bulk("prefixes");
  options != nullptr ? reply.bulk_array(options->prefixes) : reply.array(0);
  return {};
}

constexpr uint32_t tracking_flags = flag::no_script | flag::any_time;

constexpr Command client_tracking_subcommands[] = {
    {.name = "tracking",
     .arity = at_least(3),
     .flags = tracking_flags,
     .run = tracking,
     .usage = "ON|OFF [REDIRECT client-id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] "
              "[OPTOUT] [NOLOOP]",
     .summary = "Has the server say when keys that this connection may have cached change."},
    {.name = "caching",
     .arity = exactly(3),
     .flags = tracking_flags,
     .run = caching,
     .usage = "YES|NO",
     .summary = "Says whether the next command's keys are tracked."},
    {.name = "getredir",
     .arity = exactly(2),
     .flags = tracking_flags,
     .run = getredir,
     .summary = "Returns the ID of the connection that gets this one's invalidations."},
    {.name = "trackinginfo",
     .arity = exactly(2),
     .flags = tracking_flags,
     .run = trackinginfo,
     .summary = "Returns this connection's tracking options."},
};

constexpr Command client_tracking_rows[] = {
    {.name = "client", .subcommands = client_tracking_subcommands}};

}  // namespace

int64_t redirect_of(const Session& session) {
  return session.tracking ? static_cast<int64_t>(session.tracking->redirect) : -1;
}

void add_client_tracking_commands(CommandTable& table) {
  table.add("connection", client_tracking_rows);
}

}  // namespace miniredis
