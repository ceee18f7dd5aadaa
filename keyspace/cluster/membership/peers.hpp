#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "keyspace/cluster/membership/frames.hpp"
#include "keyspace/cluster/membership/membership.hpp"

namespace miniredis {

class ErrorReplies;

/// The links actor, as the keyspace sees it. Messages on a link arrive whole and in order, until
/// the link goes down at both ends.
class PeerNetwork {
 public:
  virtual ~PeerNetwork() = default;

  virtual void keep_dialing(std::vector<std::string> addresses) = 0;
  virtual void send_to_peer(LinkId link, std::string bytes) = 0;
  virtual void drop(LinkId link) = 0;
};

/// A node's link to itself, which lets a command that comes home be treated like any other.
constexpr LinkId loopback_link = 0;

/// The links that are up, who is behind each, and the frames waiting to go out on them.
class Peers {
 public:
  struct Link {
    std::optional<MemberIndex> member;  ///< Nothing until its map has been accepted.
    bool tracks_keys = false;
    std::string outbox;
    uint64_t map_version_sent = 0;
  };

  Peers(const Membership& membership, PeerNetwork& network, ErrorReplies& errors)
      : membership_(membership), network_(network), errors_(errors) {}

  void add(LinkId link);
  void remove(LinkId link);
  /// Null once it has been removed.
  Link* find(LinkId link);
  bool is_up(LinkId link) const { return link == loopback_link || links_.contains(link); }
  void identify(LinkId link, std::optional<MemberIndex> member, bool tracks_keys);

  /// Nothing if the member cannot be reached.
  std::optional<LinkId> link_to(MemberIndex member) const {
    if (member == membership_.self()) return loopback_link;
    return member < by_member_.size() ? by_member_[member] : std::nullopt;
  }
  /// The CLUSTERDOWN error for one that cannot.
  Status unreachable(MemberIndex member) const;
  /// The links to other members.
  std::vector<LinkId> others() const;

  /// Starts a frame on a link that is up. The peer is first told of any change to the map.
  WireWriter frame(LinkId link, Frame kind);
  /// Call it ahead of a frame that may be large. False if there is no memory for so many bytes.
  bool make_room(LinkId link, size_t bytes);
  void send_map_to_all();
  /// Tells the peers whether this node's clients need to hear of changed keys.
  void set_tracks_keys(bool tracks_keys);
  bool anyone_tracks_keys() const { return anyone_tracks_keys_; }

  bool has_output() const { return has_output_; }
  /// Sends each peer one message, and returns the one for this node itself.
  std::string flush();

 private:
  void send_map(Link& link);

  const Membership& membership_;
  PeerNetwork& network_;
  ErrorReplies& errors_;
  std::map<LinkId, Link> links_;
  std::vector<std::optional<LinkId>> by_member_;
  std::string to_self_;
  bool tracks_keys_ = false;
  bool anyone_tracks_keys_ = false;
  bool has_output_ = false;
};

}  // namespace miniredis
