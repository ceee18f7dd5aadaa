#include "keyspace/cluster/membership/cluster_map.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <tuple>

#include "keyspace/cluster/membership/balance.hpp"
#include "protocol/wire.hpp"
#include "store/hashing.hpp"

namespace miniredis {
namespace {

using Role = Member::Role;

NodeId founder_id(const std::string& founders, const std::string& address) {
  const std::string text = founders + " " + address;
  return fmt::format("{:016x}{:016x}{:08x}", hash_bytes(text, 1), hash_bytes(text, 2),
                     static_cast<uint32_t>(hash_bytes(text, 3)));
}

/// Being forgotten is final. The fields after the version only break ties.
auto precedence_of(const Member& member) {
  return std::tuple(member.role == Role::forgotten, member.version, member.role,
                    member.link_address, member.client_host, member.client_port);
}

uint64_t number_below(WireReader& in, uint64_t bound) {
  const uint64_t number = in.number();
  if (number >= bound) throw WireError("a number in the slot map is out of range");
  return number;
}

/// Ids and addresses are printed in lines of space-separated fields.
std::string one_word(WireReader& in) {
  const std::string_view text = in.text();
  if (std::ranges::any_of(text, [](char c) { return c <= ' ' || c > '~'; })) {
    throw WireError("an id or address in the slot map is not one word");
  }
  return std::string(text);
}

}  // namespace

ClusterMap ClusterMap::founded_by(std::vector<std::string> link_addresses) {
  std::ranges::sort(link_addresses);
  ClusterMap map;
  map.founders_ = fmt::to_string(fmt::join(link_addresses, ","));
  for (std::string& address : link_addresses) {
    map.members_.push_back({founder_id(map.founders_, address), std::move(address)});
  }
  const std::vector<size_t> shares = fair_shares(map.members_);
  for (size_t member = 0; member < shares.size(); ++member) {
    map.owners_.insert(map.owners_.end(), shares[member], static_cast<MemberIndex>(member));
  }
  map.epochs_.resize(hash_slot_count);
  return map;
}

std::optional<MemberIndex> ClusterMap::find(const NodeId& id) const {
  const auto found = std::ranges::find(members_, id, &Member::id);
  if (found == members_.end()) return std::nullopt;
  return static_cast<MemberIndex>(found - members_.begin());
}

MemberIndex ClusterMap::update(Member member) {
  const MemberIndex index = find(member.id).value_or(members_.size());
  if (index == members_.size()) members_.emplace_back();
  member.version = members_[index].version + 1;
  members_[index] = std::move(member);
  return index;
}

void ClusterMap::forget(MemberIndex member) { members_[member].role = Role::forgotten; }

HashSlots ClusterMap::hash_slots_of(MemberIndex member) const {
  HashSlots hash_slots;
  for (size_t hash_slot = 0; hash_slot < owners_.size(); ++hash_slot)
    hash_slots[hash_slot] = owners_[hash_slot] == member;
  return hash_slots;
}

std::vector<size_t> ClusterMap::hash_slot_counts() const {
  std::vector<size_t> counts(members_.size());
  for (const MemberIndex owner : owners_) ++counts[owner];
  return counts;
}

/// `visit(first, count)` for each run of slots with the same owner and epoch.
template <class Visit>
void ClusterMap::for_each_run(Visit visit) const {
  for (size_t first = 0, end = 0; first < owners_.size(); first = end) {
    while (end < owners_.size() && owners_[end] == owners_[first] && epochs_[end] == epochs_[first])
      ++end;
    visit(first, end - first);
  }
}

std::vector<HashSlotRange> ClusterMap::ranges() const {
  std::vector<HashSlotRange> ranges;
  for (HashSlot hash_slot = 0; hash_slot < hash_slot_count && !is_empty(); ++hash_slot) {
    if (ranges.empty() || ranges.back().owner != owners_[hash_slot])
      ranges.push_back({hash_slot, hash_slot, owners_[hash_slot]});
    ranges.back().last = hash_slot;
  }
  return ranges;
}

uint64_t ClusterMap::highest_epoch(std::optional<MemberIndex> member) const {
  uint64_t highest = 0;
  for (size_t hash_slot = 0; hash_slot < owners_.size(); ++hash_slot) {
    if (member.value_or(owners_[hash_slot]) == owners_[hash_slot])
      highest = std::max(highest, epochs_[hash_slot]);
  }
  return highest;
}

void ClusterMap::hand_over(const HashSlots& hash_slots, MemberIndex from, MemberIndex to) {
  for (size_t hash_slot = 0; hash_slot < hash_slot_count; ++hash_slot) {
    if (!hash_slots[hash_slot] || owners_[hash_slot] != from) continue;
    owners_[hash_slot] = to;
    epochs_[hash_slot] += hand_over_step;
  }
  ++members_[from].version;
}

bool ClusterMap::adopt_orphans(MemberIndex self) {
  const std::vector<size_t> shares = fair_shares(members_);
  std::vector<size_t> counts = hash_slot_counts();
  const std::vector<MemberIndex> heirs = in_agreed_order(members_);
  auto heir = heirs.begin();
  bool adopted = false;
  for (size_t hash_slot = 0; hash_slot < owners_.size(); ++hash_slot) {
    if (members_[owners_[hash_slot]].role != Role::forgotten) continue;
    while (heir != heirs.end() && counts[*heir] >= shares[*heir]) ++heir;
    if (heir == heirs.end()) break;
    owners_[hash_slot] = *heir;
    epochs_[hash_slot] += adoption_step;
    ++counts[*heir];
    adopted = true;
  }
  if (adopted) ++members_[self].version;
  return adopted;
}

void ClusterMap::share(const std::string& name, std::string text, const NodeId& author,
                       uint64_t unix_millis) {
  uint64_t stamp = unix_millis;
  for (const auto& [other_name, value] : values_) stamp = std::max(stamp, value.stamp + 1);
  values_[name] = {stamp, author, std::move(text)};
}

bool ClusterMap::merge(const ClusterMap& other) {
  if (other.is_empty()) return false;
  if (is_empty()) {
    *this = other;
    return true;
  }
  bool changed = false;
  const auto take = [&changed](auto& mine, const auto& theirs) {
    mine = theirs;
    changed = true;
  };

  std::vector<MemberIndex> index_here;
  for (const Member& theirs : other.members_) {
    const MemberIndex index = find(theirs.id).value_or(members_.size());
    if (index == members_.size()) take(members_.emplace_back(), theirs);
    if (precedence_of(theirs) > precedence_of(members_[index])) take(members_[index], theirs);
    index_here.push_back(index);
  }
  for (size_t hash_slot = 0; hash_slot < hash_slot_count; ++hash_slot) {
    const MemberIndex claimant = index_here[other.owners_[hash_slot]];
    if (other.epochs_[hash_slot] < epochs_[hash_slot]) continue;
    if (other.epochs_[hash_slot] == epochs_[hash_slot] &&
        (claimant == owners_[hash_slot] ||
         members_[claimant].id < members_[owners_[hash_slot]].id)) {
      continue;
    }
    take(owners_[hash_slot], claimant);
    epochs_[hash_slot] = other.epochs_[hash_slot];
  }
  for (const auto& [name, theirs] : other.values_) {
    if (SharedValue& mine = values_[name]; theirs > mine) take(mine, theirs);
  }
  return changed;
}

uint64_t ClusterMap::ownership_digest() const {
  uint64_t digest = 0;
  for_each_run([&](size_t first, size_t /*count*/) {
    digest = hash_bytes(fmt::format("{} {} {}", first, epochs_[first], members_[owners_[first]].id),
                        digest);
  });
  return digest;
}

uint64_t ClusterMap::generation() const {
  uint64_t sum = 0;
  for (const Member& member : members_) sum += member.version;
  return sum;
}

void ClusterMap::write(WireWriter& out) const {
  out.text(founders_);
  if (is_empty()) return;
  out.number(members_.size());
  for (const Member& member : members_) {
    out.text(member.id);
    out.text(member.link_address);
    out.text(member.client_host);
    out.number(member.client_port);
    out.number(static_cast<uint64_t>(member.role));
    out.number(member.version);
  }
  for_each_run([&](size_t first, size_t count) {
    out.number(count - 1);
    out.number(owners_[first]);
    out.number(epochs_[first]);
  });
  out.number(values_.size());
  for (const auto& [name, value] : values_) {
    out.text(name);
    out.number(value.stamp);
    out.text(value.author);
    out.text(value.text);
  }
}

ClusterMap ClusterMap::read(WireReader& in) {
  ClusterMap map;
  map.founders_ = one_word(in);
  if (map.is_empty()) return map;
  for (size_t left = number_below(in, hash_slot_count); left > 0; --left) {
    Member member{.id = one_word(in),
                  .link_address = one_word(in),
                  .client_host = one_word(in),
                  .client_port = static_cast<int>(number_below(in, 65536)),
                  .role = static_cast<Role>(number_below(in, 4)),
                  .version = in.number()};
    if (map.find(member.id)) throw WireError("a node is in the slot map twice");
    map.members_.push_back(std::move(member));
  }
  while (map.owners_.size() < hash_slot_count) {
    const size_t count = 1 + number_below(in, hash_slot_count - map.owners_.size());
    map.owners_.insert(map.owners_.end(), count,
                       static_cast<MemberIndex>(number_below(in, map.members_.size())));
    map.epochs_.insert(map.epochs_.end(), count, in.number());
  }
  for (size_t left = in.count(); left > 0; --left) {
    SharedValue& value = map.values_[std::string(in.text())];
    value = {.stamp = in.number(), .author = one_word(in), .text = std::string(in.text())};
  }
  return map;
}

}  // namespace miniredis
