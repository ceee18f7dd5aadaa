#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <utility>

#include "store/mover.hpp"
#include "store/types/stream_id.hpp"

namespace miniredis {

/// Field names and values in turn.
using StreamFields = std::span<const std::string_view>;

/// A view of one entry, good until its stream changes.
class StreamEntry {
 public:
  StreamId id() const { return id_; }

  /// Calls `visit(name, value)` for each field.
  template <class Visit>
  void for_each_field(Visit visit) const {
    const char* shared = shared_names_;
    for (const char* at = fields_; at != end_;) {
      const std::string_view name = take_string(shared != nullptr ? shared : at);
      visit(name, take_string(at));
    }
  }
  size_t field_count() const;

  /// For a walk that pauses: takes the first field's name and value off this view.
  bool has_fields() const { return fields_ != end_; }
  std::pair<std::string_view, std::string_view> take_field() {
    const std::string_view name = take_string(shared_names_ != nullptr ? shared_names_ : fields_);
    return {name, take_string(fields_)};
  }

 private:
  friend class StreamNode;

  static std::string_view take_string(const char*& at);

  StreamId id_;
  bool is_deleted_ = false;
  const char* shared_names_ = nullptr;  ///< Null if the entry has names of its own.
  const char* start_ = nullptr;
  const char* fields_ = nullptr;
  const char* end_ = nullptr;
};

/// A run of consecutive entries in one allocation. It is a plain handle, which its stream frees.
///
/// After a header come the field names of the first entry, then the entries. Each is three varints
/// (its size and two flags, its time since the first entry, its sequence number) and its strings:
/// only the values if its names are those of the first. A deleted entry is flagged, and such
/// entries are squeezed out once they are a third of the node. They still count toward its limits,
/// so where nodes end, and so what `XTRIM ~` removes, does not depend on that.
class StreamNode {
 public:
  /// Keeps every offset within 32 bits.
  static constexpr size_t most_bytes = size_t{1} << 30;

  static StreamNode create(StreamId id, StreamFields fields);
  StreamNode clone() const;
  void destroy() const;
  void move(Mover& mover) {
    if (mover.may_move(header_)) header_ = mover.moved_bytes(header_, header_->size);
  }

  /// The ID of the first entry that it ever held, and of the last.
  StreamId base_id() const { return base_id_; }
  StreamId top_id() const { return header_->top_id; }
  size_t live_entries() const { return header_->live; }
  size_t all_entries() const { return header_->all; }
  /// With every entry that it ever held.
  size_t written_bytes() const { return header_->size + header_->squeezed_bytes; }
  size_t bytes() const;

  void append(StreamId id, StreamFields fields);
  /// `entry` is a live one of this node's. This may change `bytes`.
  void erase(const StreamEntry& entry);

  /// Calls `visit(entry)` for the live entries in order, until it returns false.
  template <class Visit>
  bool walk(Visit visit) const {
    for (const char* at = data() + header_->first_live; at != data() + header_->size;) {
      const StreamEntry entry = entry_at(at);
      at = entry.end_;
      if (!entry.is_deleted_ && !visit(entry)) return false;
    }
    return true;
  }
  /// It must have a live entry.
  StreamEntry first() const { return entry_at(data() + header_->first_live); }

 private:
  /// Offsets count from the start of the header.
  struct Header {
    StreamId top_id;
    uint32_t size = 0;
    uint32_t first_live = 0;
    uint32_t live = 0;
    uint32_t all = 0;
    uint32_t flagged_bytes = 0;
    uint32_t squeezed_bytes = 0;
  };

  char* data() const { return reinterpret_cast<char*>(header_); }
  StreamEntry entry_at(const char* at) const;
  bool has_names_of(StreamFields fields) const;
  StreamNode copy_with_room(size_t size) const;
  char* extend(size_t count);
  void squeeze();

  StreamId base_id_;
  Header* header_ = nullptr;
};

}  // namespace miniredis
