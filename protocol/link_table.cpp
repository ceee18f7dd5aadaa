#include "protocol/link_table.hpp"

#include <algorithm>
#include <new>
#include <utility>

namespace miniredis {
namespace {

/// Keeps a peer that is dropped each time it appears from coming back in a tight loop.
constexpr uint64_t rest_after_drop_ms = 500;
constexpr uint64_t ticks_per_heartbeat = 3;

}  // namespace

void LinkTable::set_timeout(uint64_t timeout_ms, uint64_t now_ms) {
  if (timeout_ms == timeout_ms_) return;
  tick(now_ms);
  timeout_ms_ = timeout_ms;
  // Heartbeats were paced for the old timeout, and may already be too old for a shorter one.
  for (auto& [process, peer] : peers_) peer.echoed_ms = peer.heard_ms = now_ms;
}

uint64_t LinkTable::tick_interval_ms() const {
  return std::clamp<uint64_t>(timeout_ms_ / 30, 1, 100);
}

void LinkTable::tick(uint64_t now_ms) {
  for (auto& [process, peer] : peers_) end_if_silent(peer, now_ms);
  std::erase_if(peers_, [&](const auto& entry) {
    return !entry.second.is_up && !is_recent(entry.second.heard_ms, now_ms);
  });
  const uint64_t heartbeat_ms = ticks_per_heartbeat * tick_interval_ms();
  for (auto& [process, peer] : peers_) {
    if (now_ms >= std::max(peer.echoed_ms, peer.asked_ms) + heartbeat_ms) {
      send_header(peer, true, now_ms);
    }
  }
}

void LinkTable::connected(ProcessId process, uint64_t now_ms) {
  send_header(peer_for(process, now_ms), true, now_ms);
}

void LinkTable::disconnected(ProcessId process) {
  const auto removed = peers_.extract(process);
  if (removed.empty() || !removed.mapped().is_up) return;
  up_.erase(removed.mapped().link);
  events_.link_down(process, removed.mapped().link, LinkEnd::disconnected);
}

void LinkTable::receive(ProcessId process, std::string_view header_bytes, std::string chunk,
                        uint64_t now_ms) {
  Peer& peer = peer_for(process, now_ms);
  end_if_silent(peer, now_ms);
  peer.heard_ms = now_ms;
  LinkHeader header;
  try {
    header = LinkHeader::decode(header_bytes);
  } catch (const WireError&) {
    return end(peer, LinkEnd::garbled, now_ms);
  }
  if (header.version != wire_version) {
    if (!std::exchange(peer.is_refused, true)) events_.version_refused(process, header.version);
    return;
  }
  if (header.link < peer.their_link) return;

  const bool has_news = shake_hands(peer, header, now_ms);
  if (peer.is_up && header.your_link == peer.link) {
    take_data(peer, header, std::move(chunk), now_ms);
  }
  if (send_chunks(peer, now_ms)) return;
  if (has_news || header.wants_answer || peer.stream.owes_acknowledgement()) {
    send_header(peer, false, now_ms);
  }
}

void LinkTable::send(LinkId link, std::string message, uint64_t now_ms) {
  const auto found = up_.find(link);
  if (found == up_.end()) return;
  Peer& peer = *found->second;
  peer.stream.queue(std::move(message));
  end_if_silent(peer, now_ms);
  send_chunks(peer, now_ms);
  if (peer.stream.backlog_bytes() > backlog_limit_) end(peer, LinkEnd::backlog, now_ms);
}

size_t LinkTable::backlog_bytes() const {
  size_t bytes = 0;
  for (const auto& [link, peer] : up_) bytes += peer->stream.backlog_bytes();
  return bytes;
}

void LinkTable::drop(LinkId link, uint64_t now_ms) {
  const auto found = up_.find(link);
  if (found == up_.end()) return;
  found->second->resting_until_ms = now_ms + rest_after_drop_ms;
  end(*found->second, LinkEnd::dropped, now_ms);
}

LinkTable::Peer& LinkTable::peer_for(ProcessId process, uint64_t now_ms) {
  const auto [entry, is_new] = peers_.try_emplace(process);
  Peer& peer = entry->second;
  if (is_new) {
    peer.process = process;
    peer.link = ++last_link_;
    peer.heard_ms = now_ms;
  }
  return peer;
}

/// One tick of the margin is for noticing, and one for that tick being late.
bool LinkTable::is_recent(uint64_t time_ms, uint64_t now_ms) const {
  return now_ms + 2 * tick_interval_ms() < time_ms + timeout_ms_;
}

void LinkTable::end_if_silent(Peer& peer, uint64_t now_ms) {
  if (!is_recent(peer.echoed_ms, now_ms)) end(peer, LinkEnd::silent, now_ms);
}

void LinkTable::end(Peer& peer, LinkEnd why, uint64_t now_ms) {
  if (!std::exchange(peer.is_up, false)) return;
  const LinkId ended = std::exchange(peer.link, ++last_link_);
  up_.erase(ended);
  peer.stream = {};
  events_.link_down(peer.process, ended, why);
  send_header(peer, true, now_ms);
}

/// True if the peer should hear of a change.
bool LinkTable::shake_hands(Peer& peer, const LinkHeader& header, uint64_t now_ms) {
  peer.their_time_ms = header.time_ms;
  const bool is_renumbered = std::exchange(peer.their_link, header.link) != header.link;
  if (is_renumbered) end(peer, LinkEnd::ended_by_peer, now_ms);
  if (header.your_link != peer.link) return is_renumbered;

  peer.echoed_ms = std::max(peer.echoed_ms, header.your_time_ms);
  if (peer.is_up || now_ms < peer.resting_until_ms || !is_recent(header.your_time_ms, now_ms)) {
    return is_renumbered;
  }
  peer.is_up = true;
  up_[peer.link] = &peer;
  events_.link_up(peer.process, peer.link);
  return true;
}

void LinkTable::take_data(Peer& peer, const LinkHeader& header, std::string chunk,
                          uint64_t now_ms) {
  if (header.sent > peer.stream.received()) return end(peer, LinkEnd::garbled, now_ms);
  peer.stream.peer_has_received(header.received);
  if (!header.has_chunk || header.sent < peer.stream.received()) return;
  std::optional<std::string> message;
  try {
    message = peer.stream.receive({std::move(chunk), header.bytes_to_follow});
  } catch (const std::bad_alloc&) {
    return end(peer, LinkEnd::no_memory, now_ms);
  }
  if (message) events_.deliver(peer.link, std::move(*message));
}

/// True if it sent any.
bool LinkTable::send_chunks(Peer& peer, uint64_t now_ms) {
  for (bool has_sent = false;; has_sent = true) {
    const uint64_t offset = peer.stream.sent();
    auto chunk = peer.stream.next_chunk();
    if (!chunk) return has_sent;
    LinkHeader header = header_for(peer, now_ms);
    header.sent = offset;
    header.has_chunk = true;
    header.bytes_to_follow = chunk->bytes_to_follow;
    events_.transmit(peer.process, header.encode(), std::move(chunk->bytes));
  }
}

void LinkTable::send_header(Peer& peer, bool wants_answer, uint64_t now_ms) {
  LinkHeader header = header_for(peer, now_ms);
  header.wants_answer = wants_answer;
  if (wants_answer) peer.asked_ms = now_ms;
  events_.transmit(peer.process, header.encode(), {});
}

LinkHeader LinkTable::header_for(Peer& peer, uint64_t now_ms) {
  return {.link = peer.link,
          .your_link = now_ms < peer.resting_until_ms ? 0 : peer.their_link,
          .time_ms = now_ms,
          .your_time_ms = peer.their_time_ms,
          .sent = peer.stream.sent(),
          .received = peer.stream.acknowledge()};
}

}  // namespace miniredis
