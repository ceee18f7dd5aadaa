#include <algorithm>

#include "keyspace/cluster/routing/gather.hpp"
#include "keyspace/cluster/routing/peer_replies.hpp"
#include "protocol/hash_slot.hpp"

namespace miniredis {
namespace {

class ByKeys final : public Gather {
 public:
  ByKeys(const Command& command, Words words)
      : join_(command.routing.join),
        words_(words),
        step_(command.keys.step),
        replies_((words.size() - 1) / step_),
        is_done_(replies_.size()) {}

  Result<Legs> plan(const Nodes& nodes) override {
    Legs legs;
    keys_of_leg_.clear();
    for (size_t key = 0; key < is_done_.size(); ++key) {
      if (is_done_[key]) continue;
      const Words group = words_.subspan(1 + key * step_, step_);
      const MemberIndex node = nodes.membership.map().owner_of(hash_slot_of(group[0]));
      const size_t leg = std::ranges::find(legs, node, &Leg::node) - legs.begin();
      if (leg == legs.size()) {
        if (!nodes.peers.link_to(node)) return nodes.peers.unreachable(node);
        legs.push_back({node, {std::string(words_[0])}});
        keys_of_leg_.emplace_back();
      }
      legs[leg].words.insert(legs[leg].words.end(), group.begin(), group.end());
      keys_of_leg_[leg].push_back(key);
    }
    return legs;
  }

  void take(size_t leg, std::string_view reply) override {
    const std::vector<size_t>& keys = keys_of_leg_[leg];
    for (const size_t key : keys) is_done_[key] = true;
    ReplyReader reader(reply);
    if (reply.starts_with('-')) {
      error_ = reply;
    } else if (join_ == Join::sum) {
      count_ = plus_next_count(count_, reader);
    } else if (join_ == Join::first) {
      next_of_type(reader, ReplyToken::Type::simple);
    } else {
      require_shape(next_array_length(reader) == keys.size());
      for (const size_t key : keys) replies_[key] = reader.next_whole();
    }
  }

  void finish(Reply reply) override {
    if (!error_.empty()) return reply.raw(error_);
    if (join_ == Join::first) return reply.ok();
    if (join_ == Join::sum) return reply.integer(count_);
    reply.array(replies_.size());
    for (const std::string& value : replies_) reply.raw(value);
  }

 private:
  Join join_;
  Words words_;
  size_t step_;
  std::vector<std::string> replies_;
  std::vector<bool> is_done_;
  std::vector<std::vector<size_t>> keys_of_leg_;
  int64_t count_ = 0;
  std::string error_;
};

}  // namespace

std::unique_ptr<Gather> gather_by_keys(const Command& command, Words words) {
  return std::make_unique<ByKeys>(command, words);
}

}  // namespace miniredis
