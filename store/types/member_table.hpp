#pragma once

#include <string_view>
#include <variant>

#include "store/hash_index.hpp"

namespace miniredis {

/// A name and a value in one allocation, after their two lengths as varints.
class MemberRecord {
 public:
  struct Parts {
    std::string_view name;
    std::string_view value;
  };

  MemberRecord() = delete;
  Parts parts() const;

 private:
  friend class MemberTable;

  static MemberRecord* create(std::string_view name, std::string_view value);
  static void destroy(MemberRecord* record);
  size_t bytes() const;
};

/// One member of a hash or set, until that changes: its record, or its place in the packed form.
using MemberRef = std::variant<size_t, const MemberRecord*>;

/// The large form of a hash, and with empty values of a set.
class MemberTable : public Movable {
 public:
  explicit MemberTable(uint64_t seed) : seed_(seed) {}
  MemberTable(const MemberTable& other);
  MemberTable(MemberTable&&) noexcept = default;
  MemberTable& operator=(const MemberTable&) = delete;
  ~MemberTable();

  size_t size() const { return index_.size(); }
  /// Includes this object's own allocation.
  size_t bytes() const;
  /// As in `Value`.
  bool release_some(size_t pieces);
  /// As in `HashIndex`.
  bool move_some(Mover& mover, uint64_t& cursor);

  const MemberRecord* find(std::string_view name) const;
  /// As in `HashIndex`.
  void prepare_for(size_t members) { index_.prepare_for(members); }
  /// True if the name is new.
  bool put(std::string_view name, std::string_view value);
  /// False if it was not there.
  bool erase(std::string_view name);

  /// The table must not be empty.
  const MemberRecord* random_member(Random& random) const { return index_.random_member(random); }
  /// These call `visit(const MemberRecord*)`, as in `HashIndex`.
  template <class Visit>
  void for_each(Visit visit) const {
    index_.for_each(visit);
  }
  template <class Visit>
  uint64_t scan(uint64_t cursor, Visit visit) const {
    index_.prefetch(index_.scan(cursor, [](const MemberRecord* at) { __builtin_prefetch(at); }));
    return index_.scan(cursor, visit);
  }

 private:
  MemberRecord** locate(std::string_view name, uint64_t hash) const;
  void add(std::string_view name, std::string_view value, uint64_t hash);

  HashIndex<MemberRecord*, MovableAllocator> index_;
  uint64_t seed_;
  size_t record_bytes_ = 0;
};

}  // namespace miniredis
