#include <algorithm>
#include <set>

#include "base/assert.hpp"
#include "keyspace/cluster/routing/gather.hpp"
#include "keyspace/cluster/routing/peer_replies.hpp"
#include "store/random.hpp"

namespace miniredis {
namespace {

using Answers = std::vector<std::string>;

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

void join(Join how, Reply reply, const Answers& replies) {
  switch (how) {
    case Join::first:
      return first(reply, replies);
    case Join::first_not_null:
      return first_not_null(reply, replies);
    case Join::sum:
      return sum(reply, replies);
    case Join::sum_by_element:
      return sum_by_element(reply, replies);
    case Join::concatenation:
      return concatenation(reply, replies);
    case Join::set_union:
      return set_union(reply, replies);
    case Join::in_order_of_keys:
      break;
  }
  MINIREDIS_ASSERT(how != Join::in_order_of_keys);
}

class ClusterWide final : public Gather {
 public:
  ClusterWide(const Command& command, Words words)
      : routing_(command.routing),
        words_(words.begin(), words.end()),
        is_calling_the_roll_(command.has(flag::writes)) {}

  bool needs_same_map() const override { return routing_.reach == Reach::owners; }

  Result<Legs> plan(const Nodes& nodes) override {
    replies_.clear();
    error_.clear();
    if (const Status standing = nodes.membership.standing(); !standing) return standing;
    const std::vector<size_t> hash_slots = nodes.membership.map().hash_slot_counts();
    Legs legs;
    for (size_t node = 0; node < hash_slots.size(); ++node) {
      if (nodes.peers.link_to(node)) {
        legs.push_back({static_cast<MemberIndex>(node),
                        is_calling_the_roll_ ? std::vector<std::string>{"ping"} : words_});
      } else if (needs_owners() && hash_slots[node] > 0) {
        return nodes.peers.unreachable(node);
      }
    }
    // RANDOMKEY takes the first answer that is a key.
    std::swap(legs.front(), legs[nodes.random.below(legs.size())]);
    return legs;
  }

  void take(size_t /*leg*/, std::string_view reply) override {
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
    const bool has_failed = needs_owners() ? !error_.empty() : replies_.empty();
    has_failed ? reply.raw(error_) : join(routing_.join, reply, replies_);
  }

 private:
  bool needs_owners() const {
    return routing_.reach == Reach::owners || routing_.reach == Reach::owners_once;
  }

  const Routing& routing_;
  std::vector<std::string> words_;
  Answers replies_;
  std::string error_;
  /// Before a write a round of PINGs goes out, so that no node acts while another is loading or
  /// busy.
  bool is_calling_the_roll_;
};

}  // namespace

bool is_cluster_wide(const Command& command) {
  const Reach reach = command.routing.reach;
  return reach == Reach::owners || reach == Reach::owners_once || reach == Reach::owners_in_turn ||
         reach == Reach::reachable_nodes || reach == Reach::relayed;
}

std::unique_ptr<Gather> gather_cluster_wide(const Command& command, Words words) {
  if (command.routing.reach == Reach::owners_in_turn) return gather_scan(words);
  return std::make_unique<ClusterWide>(command, words);
}

}  // namespace miniredis
