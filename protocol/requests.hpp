#pragma once

#include <cstdint>
#include <forward_list>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "protocol/long_word.hpp"

namespace miniredis {

/// A command's name and arguments.
using Words = std::span<const std::string_view>;

/// Parsed commands. Their words are views, mostly into the bytes as they were read, and stay valid
/// until `clear`.
class Requests {
 public:
  size_t size() const { return ends_.size(); }
  bool empty() const { return ends_.empty(); }

  Words operator[](size_t index) const {
    const size_t begin = index == 0 ? 0 : ends_[index - 1];
    return {words_.data() + begin, ends_[index] - begin};
  }

  /// Adds a command with a copy of its words.
  void add(std::vector<std::string> words) {
    for (const std::string& word : owned_.emplace_front(std::move(words)))
      words_.emplace_back(word);
    ends_.push_back(words_.size());
  }

  /// Adds a command whose words stay where they are, in what `keep_alive` was given.
  void add_views(Words words) {
    words_.insert(words_.end(), words.begin(), words.end());
    ends_.push_back(words_.size());
  }
  /// Adds a stand-in for a command that there was no memory to read. No command has its name.
  void add_skipped() { add_views({&skipped_name, 1}); }
  static bool is_skipped(Words words) { return words[0].data() == skipped_name.data(); }

  void keep_alive(std::shared_ptr<const void> input) { input_ = std::move(input); }

  /// The allocation behind a word that has one of its own, or null. The word is then valid only for
  /// as long as the taker keeps it.
  LongWord::Allocation take_allocation(std::string_view word) {
    for (LongWord& owner : long_words_) {
      if (owner.view().data() == word.data()) return owner.release();
    }
    return {nullptr, nullptr};
  }

  void clear() {
    words_.clear();
    ends_.clear();
    owned_.clear();
    long_words_.clear();
    input_.reset();
  }

  size_t table_bytes() const {
    return words_.capacity() * sizeof(std::string_view) + ends_.capacity() * sizeof(size_t);
  }

 private:
  friend class RequestParser;

  static constexpr char skipped_byte = 0;
  static constexpr std::string_view skipped_name{&skipped_byte, 1};

  std::vector<std::string_view> words_;
  std::vector<size_t> ends_;
  std::forward_list<std::vector<std::string>> owned_;
  std::forward_list<LongWord> long_words_;
  std::shared_ptr<const void> input_;
};

}  // namespace miniredis
