#include "keyspace/cluster/membership/balance.hpp"
#include "keyspace/cluster/routing/gather.hpp"
#include "keyspace/cluster/routing/peer_replies.hpp"
#include "keyspace/core/arguments.hpp"

namespace miniredis {
namespace {

/// A cluster-wide SCAN goes through the nodes one after another. Its cursor fits the 53 bits that
/// JavaScript clients can hold exactly.
struct Cursor {
  static constexpr unsigned within_bits = 28;
  static constexpr unsigned node_bits = 9;
  static constexpr unsigned generation_bits = 16;

  uint64_t within = 0;  ///< The node's own cursor.
  uint64_t node = 0;
  uint64_t generation = 0;

  static uint64_t low(uint64_t number, unsigned bits) {
    return number & ((uint64_t{1} << bits) - 1);
  }
  static Cursor unpack(uint64_t packed) {
    return {low(packed, within_bits), low(packed >> within_bits, node_bits),
            packed >> (within_bits + node_bits)};
  }
  uint64_t pack() const {
    return within | node << within_bits | generation << (within_bits + node_bits);
  }
};

/// A slot that moves from a node not yet scanned to one already scanned would be missed. So when
/// the map has changed since the cursor was made, the scan starts again: it may repeat keys.
class Scan final : public Gather {
 public:
  explicit Scan(Words words) : words_(words.begin(), words.end()) {}

  bool needs_same_map() const override { return true; }

  Result<Legs> plan(const Nodes& nodes) override {
    const auto given = parse_scan_cursor(words_[1]);
    if (!given) return given.error();
    if (const Status standing = nodes.membership.standing(); !standing) return standing;
    const ClusterMap& map = nodes.membership.map();
    const std::vector<size_t> hash_slots = map.hash_slot_counts();
    std::vector<MemberIndex> owners = in_agreed_order(map.members());
    std::erase_if(owners, [&](MemberIndex member) { return hash_slots[member] == 0; });
    owner_count_ = owners.size();

    const uint64_t generation = Cursor::low(map.generation(), Cursor::generation_bits);
    cursor_ = Cursor::unpack(*given);
    if (cursor_.generation != generation || cursor_.node >= owner_count_)
      cursor_ = {.generation = generation};
    Leg leg{owners[cursor_.node], words_};
    leg.words[1] = std::to_string(cursor_.within);
    return Legs{std::move(leg)};
  }

  void take(size_t /*leg*/, std::string_view reply) override { reply_ = reply; }

  void finish(Reply reply) override {
    if (reply_.starts_with('-')) return reply.raw(reply_);
    ReplyReader reader(reply_);
    require_shape(next_array_length(reader) == 2);
    const auto within = parse_scan_cursor(next_of_type(reader, ReplyToken::Type::bulk).text);
    require_shape(within && *within >> Cursor::within_bits == 0);
    cursor_.within = *within;
    const std::string_view keys = reader.next_whole();
    require_shape(keys.starts_with('*'));
    const bool is_finished = cursor_.within == 0 && ++cursor_.node == owner_count_;
    reply.array(2);
    reply.bulk(std::to_string(is_finished ? 0 : cursor_.pack()));
    reply.raw(keys);
  }

 private:
  std::vector<std::string> words_;
  Cursor cursor_;
  size_t owner_count_ = 0;
  std::string reply_;
};

}  // namespace

std::unique_ptr<Gather> gather_scan(Words words) { return std::make_unique<Scan>(words); }

}  // namespace miniredis
