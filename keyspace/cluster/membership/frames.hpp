#pragma once

#include <string>
#include <vector>

#include "protocol/wire.hpp"

namespace miniredis {

/// What one keyspace says to another. A message is a run of frames, each its kind and then its
/// fields. A change here needs a new `wire_version`.
enum class Frame : uint8_t {
  map,           ///< sender's id, whether it tracks keys, its map. Precedes anything based on it.
  run,           ///< client, RunMode, db, protocol, digest, address, queued commands, commands
  replies,       ///< client, how many commands ran, RunOutcome, db, bytes, words to retry with
  blocked,       ///< client: its command waits for a key.
  unblock,       ///< client, the error to end its wait with or ""
  unwatch,       ///< client
  end_session,   ///< client
  offer,         ///< move, slots
  offer_answer,  ///< move, reason for refusal or "", the receiver's Unix time
  offer_withdrawn,  ///< move
  publish,          ///< whether it is a shard channel, channel, message
  invalidate,       ///< the client that wrote, key
  invalidate_all,
  script,  ///< whether SCRIPT LOAD sent it, body
};

enum class RunMode : uint8_t {
  plain,        ///< Stop at the first command whose keys are not the receiver's.
  same_map,     ///< Run only if the receiver's ownership digest is the one given.
  transaction,  ///< The command is EXEC, for the queued commands.
  importing,    ///< The keys of slots that are being handed over.
};

enum class RunOutcome : uint8_t {
  ran,      ///< All, or as many as gave a lot of output.
  bounced,  ///< The next command belongs elsewhere, and has not run.
  lost,     ///< The session was dropped; what has run is not known.
};

template <class Enum>
void write_enum(WireWriter& out, Enum value) {
  out.number(static_cast<uint64_t>(value));
}

template <class Enum>
Enum read_enum(WireReader& in, Enum last) {
  const uint64_t number = in.number();
  if (number > static_cast<uint64_t>(last)) throw WireError("an unknown kind of frame or field");
  return static_cast<Enum>(number);
}

template <class Strings>
void write_words(WireWriter& out, const Strings& words) {
  out.number(words.size());
  for (const auto& word : words) out.text(word);
}

template <class Text>
void read_words(WireReader& in, std::vector<Text>& words) {
  words.clear();
  for (size_t left = in.count(); left > 0; --left) words.emplace_back(in.text());
}

/// The start of a `run` frame.
struct RunHeader {
  uint64_t client = 0;
  RunMode mode = RunMode::plain;
  uint64_t db = 0;
  bool is_resp3 = false;
  uint64_t digest = 0;
  std::string_view address;  ///< The client's, for MONITOR and SLOWLOG. Sent the first time only.

  void write(WireWriter& out) const {
    out.number(client);
    write_enum(out, mode);
    out.number(db);
    out.number(is_resp3 ? 1 : 0);
    out.number(digest);
    out.text(address);
  }
  static RunHeader read(WireReader& in) {
    return {in.number(), read_enum(in, RunMode::importing),
            in.number(), in.number() != 0,
            in.number(), in.text()};
  }
};

/// A `replies` frame.
struct RunReplies {
  uint64_t client = 0;
  uint64_t count = 0;
  RunOutcome outcome = RunOutcome::ran;
  uint64_t db = 0;
  std::string_view bytes;
  std::vector<std::string> retry_as;

  void write(WireWriter& out) const {
    out.number(client);
    out.number(count);
    write_enum(out, outcome);
    out.number(db);
    out.text(bytes);
    write_words(out, retry_as);
  }
  static RunReplies read(WireReader& in) {
    RunReplies replies{in.number(), in.number(), read_enum(in, RunOutcome::lost), in.number(),
                       in.text()};
    read_words(in, replies.retry_as);
    return replies;
  }
};

}  // namespace miniredis
