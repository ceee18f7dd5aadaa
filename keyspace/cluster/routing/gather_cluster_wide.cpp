#include <algorithm>
#include <set>

#include "keyspace/cluster/cluster.hpp"
#include "keyspace/cluster/routing/gather.hpp"
#include "keyspace/cluster/routing/peer_replies.hpp"
#include "keyspace/core/engine.hpp"

namespace miniredis {
namespace {

using Answers = std::vector<std::string>;

enum class Audience : uint8_t {
  owners,           ///< Every node with slots, all under one map, or else the command fails.
  owners_once,      ///< The same, for a command that must not be repeated when the map changes.
  reachable_nodes,  ///< Whoever answers.
};

void first(Reply reply, const Answers& replies) { reply.raw(replies.front()); }

void sum(Reply reply, const Answers& replies) {
  int64_t total = 0;
  for (const std::string& one : replies) {
    ReplyReader reader(one);
    total = plus_next_count(total, reader);
  }
  reply.integer(total);
}

void first_not_null(Reply reply, const Answers& replies) {
  const auto found = std::ranges::find_if(replies, [](const std::string& one) {
    return ReplyReader(one).next().type != ReplyToken::Type::null;
  });
  reply.raw(found == replies.end() ? replies.front() : *found);
}

void concatenation(Reply reply, const Answers& replies) {
  size_t length = 0;
  for (const std::string& one : replies) {
    ReplyReader reader(one);
    length += next_array_length(reader);
  }
  reply.array(length);
  for (const std::string_view one : replies) reply.raw(one.substr(one.find('\n') + 1));
}

void set_union(Reply reply, const Answers& replies) {
  std::set<std::string_view> names;
  for (const std::string& one : replies) {
    ReplyReader reader(one);
    for (size_t left = next_array_length(reader); left > 0; --left)
      names.insert(next_of_type(reader, ReplyToken::Type::bulk).text);
  }
  reply.bulk_array(names);
}

/// Arrays of the same shape: numbers are added up, and anything else is taken from the first.
void sum_by_element(Reply reply, const Answers& replies) {
  std::vector<ReplyReader> readers(replies.begin(), replies.end());
  size_t length = ReplyReader(replies.front()).next().elements();
  for (ReplyReader& reader : readers) require_shape(next_array_length(reader) == length);
  reply.array(length);
  for (; length > 0; --length) {
    Answers elements;
    for (ReplyReader& reader : readers) elements.emplace_back(reader.next_whole());
    const auto is_number = [](const std::string& one) { return one.starts_with(':'); };
    std::ranges::any_of(elements, is_number) ? sum(reply, elements) : first(reply, elements);
  }
}

struct Rule {
  std::string_view command;
  Audience audience;
  void (*join)(Reply, const Answers&);
  /// A round of PINGs goes first, so that no node acts while another is loading or busy.
  bool calls_the_roll = false;
};

constexpr Rule rules[] = {
    {"dbsize", Audience::owners, sum},
    {"keys", Audience::owners, concatenation},
    {"flushdb", Audience::owners, first, true},
    {"flushall", Audience::owners, first, true},
    {"swapdb", Audience::owners_once, first, true},
    {"randomkey", Audience::reachable_nodes, first_not_null},
    {"publish", Audience::reachable_nodes, sum},
    {"spublish", Audience::reachable_nodes, sum},
    {"pubsub|channels", Audience::reachable_nodes, set_union},
    {"pubsub|shardchannels", Audience::reachable_nodes, set_union},
    {"pubsub|numsub", Audience::reachable_nodes, sum_by_element},
    {"pubsub|shardnumsub", Audience::reachable_nodes, sum_by_element},
    {"pubsub|numpat", Audience::reachable_nodes, sum},
    {"script|load", Audience::reachable_nodes, first},
    {"script|flush", Audience::reachable_nodes, first},
    {"script|kill", Audience::reachable_nodes, first},
    {"function|kill", Audience::reachable_nodes, first},
};

class ClusterWide final : public Gather {
 public:
  ClusterWide(const Rule& rule, Words words) : rule_(rule), words_(words.begin(), words.end()) {}

  bool needs_same_map() const override { return rule_.audience == Audience::owners; }

  Result<Parts> plan(Cluster& cluster) override {
    replies_.clear();
    error_.clear();
    const bool needs_owners = rule_.audience != Audience::reachable_nodes;
    if (const Status standing = cluster.membership().standing(); !standing) return standing;
    const std::vector<size_t> slots = cluster.membership().map().slot_counts();
    Parts parts;
    for (size_t node = 0; node < slots.size(); ++node) {
      if (cluster.peers().link_to(node)) {
        parts.push_back({static_cast<MemberIndex>(node),
                         is_calling_the_roll_ ? std::vector<std::string>{"ping"} : words_});
      } else if (needs_owners && slots[node] > 0) {
        return cluster.unreachable(node);
      }
    }
    // RANDOMKEY takes the first answer that is a key.
    std::swap(parts.front(), parts[cluster.engine().store().random().below(parts.size())]);
    return parts;
  }

  void take(size_t /*part*/, std::string_view reply) override {
    if (!reply.starts_with('-')) {
      replies_.emplace_back(reply);
    } else if (error_.empty() || error_.starts_with("-NOTBUSY")) {
      error_ = reply;
    }
  }

  bool needs_another_round() override {
    return std::exchange(is_calling_the_roll_, false) && error_.empty();
  }

  void finish(Reply reply) override {
    const bool has_failed =
        rule_.audience == Audience::reachable_nodes ? replies_.empty() : !error_.empty();
    has_failed ? reply.raw(error_) : rule_.join(reply, replies_);
  }

 private:
  const Rule& rule_;
  std::vector<std::string> words_;
  Answers replies_;
  std::string error_;
  bool is_calling_the_roll_ = rule_.calls_the_roll;
};

}  // namespace

bool is_cluster_wide(std::string_view full_name) {
  return full_name == "scan" ||
         std::ranges::find(rules, full_name, &Rule::command) != std::end(rules);
}

std::unique_ptr<Gather> gather_cluster_wide(std::string_view full_name, Words words) {
  if (full_name == "scan") return gather_scan(words);
  return std::make_unique<ClusterWide>(*std::ranges::find(rules, full_name, &Rule::command), words);
}

}  // namespace miniredis
