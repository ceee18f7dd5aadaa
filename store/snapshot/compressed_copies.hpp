#pragma once

#include <deque>
#include <string>

#include "store/dictionaries.hpp"
#include "store/entry.hpp"

namespace miniredis {

/// Compressed entries that a snapshot has yet to write. Made plain at once, those that a single
/// command deletes could take many times the limit.
class CompressedCopies {
 public:
  struct Copy {
    int db = 0;
    std::string key;
    Millis deadline = no_deadline;
    ValueType type = ValueType::string;
    std::string written_form;

    CompressedForm form() const { return CompressedForm::read(type, written_form.data()); }
    size_t bytes() const { return sizeof(Copy) + key.size() + written_form.size(); }
  };

  explicit CompressedCopies(Dictionaries& dictionaries) : dictionaries_(dictionaries) {}
  CompressedCopies(const CompressedCopies&) = delete;
  CompressedCopies& operator=(const CompressedCopies&) = delete;
  ~CompressedCopies() { clear(); }

  void add(int db, Entry entry) {
    const CompressedForm form = entry.compressed_form();
    copies_.push_back({db, std::string(entry.key()), entry.deadline(), form.type, form.written()});
    dictionaries_.hold(form.dictionary);
    bytes_ += copies_.back().bytes();
  }

  const Copy& first() const { return copies_.front(); }
  void drop_first() {
    dictionaries_.let_go(first().form().dictionary);
    bytes_ -= first().bytes();
    copies_.pop_front();
  }
  void clear() {
    while (!empty()) drop_first();
  }

  bool empty() const { return copies_.empty(); }
  size_t bytes() const { return bytes_; }

 private:
  Dictionaries& dictionaries_;
  std::deque<Copy> copies_;
  size_t bytes_ = 0;
};

}  // namespace miniredis
