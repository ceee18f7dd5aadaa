#include "commands/families.hpp"
#include "keyspace/cluster/cluster.hpp"
#include "keyspace/engine.hpp"
#include "protocol/glob.hpp"

namespace miniredis {
namespace {

using namespace flag;

/// Answers for one name with the command's own name, and how many subscriptions the client has now.
void confirm(Call& call, Topic topic, std::optional<std::string_view> name) {
  Session& session = call.session();
  const auto count = [&](Topic of) {
    return call.engine().subscriptions().names_of(session, of).size();
  };
  // Like messages, these get through CLIENT REPLY OFF.
  Reply reply(session.replies == Replies::on ? session.output : session.pushes, session.protocol);
  reply.push(3);
  reply.bulk(call.command().name);
  reply.bulk_or_null(name);
  reply.count(topic == Topic::shard_channel ? count(topic)
                                            : count(Topic::channel) + count(Topic::pattern));
}

template <Topic topic>
Status subscribe(Call& call) {
  if (topic == Topic::shard_channel && !call.may_block())
    return Status::error("ERR SSUBSCRIBE isn't allowed for a DENY BLOCKING client");
  for (const std::string_view name : call.words().subspan(1)) {
    call.engine().subscriptions().subscribe(call.session(), topic, name);
    confirm(call, topic, name);
    if (!call.engine().clients().keeps(call.session())) break;
  }
  return {};
}

template <Topic topic>
Status unsubscribe(Call& call) {
  Subscriptions& subscriptions = call.engine().subscriptions();
  std::vector<std::string> names(call.words().begin() + 1, call.words().end());
  if (names.empty()) {
    const Subscriptions::Names& all = subscriptions.names_of(call.session(), topic);
    names.assign(all.begin(), all.end());
  }
  if (names.empty()) confirm(call, topic, std::nullopt);
  for (const std::string& name : names) {
    subscriptions.unsubscribe(call.session(), topic, name);
    confirm(call, topic, name);
  }
  return {};
}

template <Topic topic>
Status publish(Call& call) {
  call.reply().count(call.engine().subscriptions().deliver(topic, call.arg(1), call.arg(2)));
  if (Cluster* cluster = call.engine().cluster()) {
    // With forward routing a client's own PUBLISH runs on every node, so that its count is whole.
    const bool is_relayed =
        cluster->is_forwarding() ? call.origin() != Origin::client : topic == Topic::channel;
    if (is_relayed) cluster->relay().published(topic, call.arg(1), call.arg(2));
  }
  return {};
}

template <Topic topic>
Status channels(Call& call) {
  if (call.size() > 3) return call.subcommand_syntax_error();
  std::vector<std::string_view> names = call.engine().subscriptions().names(topic);
  if (call.size() == 3)
    std::erase_if(names, [&](std::string_view name) { return !glob_matches(call.arg(2), name); });
  call.reply().bulk_array(names);
  return {};
}

template <Topic topic>
Status numsub(Call& call) {
  Reply reply = call.reply();
  reply.array((call.size() - 2) * 2);
  for (const std::string_view name : call.words().subspan(2)) {
    reply.bulk(name);
    reply.count(call.engine().subscriptions().subscriber_count(topic, name));
  }
  return {};
}

Status numpat(Call& call) {
  const Subscriptions& subscriptions = call.engine().subscriptions();
  call.reply().count(subscriptions.is_freeing() ? subscriptions.names(Topic::pattern).size()
                                                : subscriptions.name_count(Topic::pattern));
  return {};
}

constexpr uint32_t asking = pubsub | any_time;
constexpr uint32_t subscribing = asking | no_script | while_subscribed;
constexpr uint32_t publishing = asking | fast | may_write;

constexpr Command subcommands[] = {
    {.name = "channels",
     .arity = at_least(2),
     .flags = asking,
     .routing = {Reach::reachable_nodes, Join::set_union},
     .run = channels<Topic::channel>,
     .usage = "[pattern]",
     .summary = "Lists the channels that have subscribers."},
    {.name = "numsub",
     .arity = at_least(2),
     .flags = asking,
     .routing = {Reach::reachable_nodes, Join::sum_by_element},
     .run = numsub<Topic::channel>,
     .usage = "[channel [channel ...]]",
     .summary = "Counts each channel's subscribers."},
    {.name = "numpat",
     .arity = exactly(2),
     .flags = asking,
     .routing = {Reach::reachable_nodes, Join::sum},
     .run = numpat,
     .summary = "Counts the patterns that have subscribers."},
    {.name = "shardchannels",
     .arity = at_least(2),
     .flags = asking,
     .routing = {Reach::reachable_nodes, Join::set_union},
     .run = channels<Topic::shard_channel>,
     .usage = "[pattern]",
     .summary = "Lists the shard channels that have subscribers."},
    {.name = "shardnumsub",
     .arity = at_least(2),
     .flags = asking,
     .routing = {Reach::reachable_nodes, Join::sum_by_element},
     .run = numsub<Topic::shard_channel>,
     .usage = "[shardchannel [shardchannel ...]]",
     .summary = "Counts each shard channel's subscribers."},
    help_row,
};

/// Shard channels have key positions because they belong to slots, as keys do.
constexpr Command pubsub_rows[] = {
    {.name = "subscribe",
     .arity = at_least(2),
     .flags = subscribing | about_connection,
     .run = subscribe<Topic::channel>,
     .usage = "channel [channel ...]",
     .summary = "Listens for messages on channels."},
    {.name = "psubscribe",
     .arity = at_least(2),
     .flags = subscribing | about_connection,
     .run = subscribe<Topic::pattern>,
     .usage = "pattern [pattern ...]",
     .summary = "Listens for messages on every channel that matches a pattern."},
    {.name = "ssubscribe",
     .arity = at_least(2),
     .keys = keys_between(1, -1),
     .flags = subscribing | about_connection,
     .run = subscribe<Topic::shard_channel>,
     .usage = "shardchannel [shardchannel ...]",
     .summary = "Listens for messages on shard channels."},
    {.name = "unsubscribe",
     .arity = at_least(1),
     .flags = subscribing | about_connection,
     .run = unsubscribe<Topic::channel>,
     .usage = "[channel [channel ...]]",
     .summary = "Stops listening to these channels, or to all."},
    {.name = "punsubscribe",
     .arity = at_least(1),
     .flags = subscribing | about_connection,
     .run = unsubscribe<Topic::pattern>,
     .usage = "[pattern [pattern ...]]",
     .summary = "Stops listening to these patterns, or to all."},
    {.name = "sunsubscribe",
     .arity = at_least(1),
     .keys = keys_between(1, -1),
     .flags = subscribing | about_connection,
     .run = unsubscribe<Topic::shard_channel>,
     .usage = "[shardchannel [shardchannel ...]]",
     .summary = "Stops listening to these shard channels, or to all."},
    {.name = "publish",
     .arity = exactly(3),
     .flags = publishing,
     .routing = {Reach::relayed, Join::sum},
     .run = publish<Topic::channel>,
     .usage = "channel message",
     .summary = "Sends a message to a channel's subscribers."},
    {.name = "spublish",
     .arity = exactly(3),
     .keys = key_at(1),
     .flags = publishing,
     .routing = {Reach::relayed, Join::sum},
     .run = publish<Topic::shard_channel>,
     .usage = "shardchannel message",
     .summary = "Sends a message to a shard channel's subscribers."},
    {.name = "pubsub",
     .arity = at_least(2),
     .summary = "Inspects subscriptions.",
     .subcommands = subcommands},
};

}  // namespace

void add_pubsub_commands(CommandTable& table) { table.add("pubsub", pubsub_rows); }

}  // namespace miniredis
