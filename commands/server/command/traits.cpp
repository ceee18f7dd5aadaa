// What a row does not say outright: ACL categories, and how keys are used. Both follow from its
// flags and group, with the exceptions listed here.

#include "commands/server/command/describe.hpp"

namespace miniredis {
namespace {

/// `names` has a space between each two.
bool is_among(const KnownCommand& command, std::string_view names) {
  return (' ' + std::string(names) + ' ').find(' ' + command.full_name + ' ') != std::string::npos;
}

struct KeyUse {
  std::string_view first_key;
  std::string_view other_keys;  ///< Empty if they are used as the first is.
  std::string_view commands;
};

constexpr KeyUse key_uses[] = {
    {"RO", "",
     "exists hexists hlen hstrlen llen memory|usage object|encoding object|freq object|idletime "
     "object|refcount scard sismember strlen touch type watch xlen zcard"},
    {"RW access", "", "pfcount"},
    {"RW update", "",
     "expire expireat geoadd hmset hset lset persist pexpire pexpireat setrange xack xadd xclaim "
     "xgroup|setid xsetid zadd"},
    {"RW insert", "",
     "append hsetnx linsert lpush lpushx pfadd rpush rpushx sadd xgroup|create "
     "xgroup|createconsumer"},
    {"RW delete", "",
     "hdel lrem ltrim srem xautoclaim xdel xgroup|delconsumer xgroup|destroy xtrim zrem "
     "zremrangebylex zremrangebyrank zremrangebyscore"},
    {"RW access delete", "",
     "blmpop blpop brpop bzmpop bzpopmax bzpopmin getdel lmpop lpop migrate rpop spop zmpop "
     "zpopmax zpopmin"},
    {"RM delete", "", "del unlink"},
    {"OW update", "", "mset psetex restore set setex"},
    {"OW insert", "", "msetnx setnx"},
    {"OW update", "RO access",
     "bitop geosearchstore sdiffstore sinterstore sunionstore zdiffstore zinterstore zrangestore "
     "zunionstore"},
    {"RO access", "OW update", "copy georadius georadiusbymember sort"},
    {"RW access delete", "RW insert", "blmove brpoplpush lmove rpoplpush smove"},
    {"RW access delete", "OW update", "rename"},
    {"RW access delete", "OW insert", "renamenx"},
    {"RW access insert", "RO access", "pfmerge"},
};

std::string_view use_of_key(const KnownCommand& command, bool is_first) {
  if (command.has(flag::pubsub)) return "not_key";
  for (const KeyUse& use : key_uses) {
    if (is_among(command, use.commands))
      return is_first || use.other_keys.empty() ? use.first_key : use.other_keys;
  }
  return command.has(flag::reads) ? "RO access" : "RW access update";
}

std::string_view data_category(const KnownCommand& command) {
  const std::string_view group = command.group;
  if (group == "sorted-set") return "sortedset";
  if (command.has(flag::pubsub)) return "pubsub";
  for (const std::string_view type :
       {"string", "list", "set", "hash", "bitmap", "hyperloglog", "geo", "stream"}) {
    if (group == type) return type;
  }
  return "";
}

}  // namespace

bool treats_first_key_apart(const KnownCommand& command) {
  return use_of_key(command, true) != use_of_key(command, false);
}

void write_key_flags(Reply reply, const KnownCommand& command, bool is_first_key) {
  const Reply::Mark start = reply.mark();
  size_t count = 0;
  for (std::string_view rest = use_of_key(command, is_first_key); !rest.empty(); ++count) {
    const std::string_view name = rest.substr(0, rest.find(' '));
    reply.simple(name);
    rest.remove_prefix(std::min(name.size() + 1, rest.size()));
  }
  reply.set_at(start, count);
}

std::vector<std::string_view> categories_of(const KnownCommand& command) {
  if (command.run == nullptr) return {"slow"};
  std::vector<std::string_view> categories;
  const auto add_if = [&](bool applies, std::string_view name) {
    if (applies) categories.push_back(name);
  };
  const std::string_view group = command.group;
  const bool sorts = is_among(command, "sort sort_ro");
  add_if((group == "generic" && !sorts && command.name != "wait") ||
             is_among(command, "dbsize flushall flushdb swapdb"),
         "keyspace");
  add_if(command.has(flag::reads) && group != "scripting", "read");
  add_if(command.has(flag::writes), "write");
  if (sorts) categories.insert(categories.end(), {"set", "sortedset", "list"});
  add_if(!data_category(command).empty(), data_category(command));
  const bool administers = command.has(flag::admin) || is_among(command, "lastsave role");
  add_if(administers, "admin");
  categories.emplace_back(command.has(flag::fast) ? "fast" : "slow");
  add_if(command.has(flag::blocks), "blocking");
  add_if(administers || sorts ||
             is_among(command, "flushall flushdb info keys migrate restore swapdb"),
         "dangerous");
  add_if(
      group == "connection" || command.full_name.starts_with("command") || command.name == "wait",
      "connection");
  add_if(group == "transactions", "transaction");
  add_if(group == "scripting", "scripting");
  return categories;
}

}  // namespace miniredis
