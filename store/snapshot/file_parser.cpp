#include "store/snapshot/file_parser.hpp"

#include <algorithm>
#include <charconv>
#include <system_error>

#include "store/snapshot/value_decoder.hpp"

namespace miniredis::rdb {
namespace {

constexpr uint64_t most_mends_logged = 20;
constexpr size_t keys_per_batch = 2048;
constexpr size_t bytes_per_batch = size_t{256} * 1024;

}  // namespace

std::string quoted_key(std::string_view key) {
  constexpr size_t longest_shown = 100;
  std::string shown(key.substr(0, longest_shown));
  std::ranges::replace_if(
      shown, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return "'" + shown + (key.size() > longest_shown ? "...'" : "'");
}

std::string mend_notice(std::string_view key, const char* fault) {
  return "Mended the key " + quoted_key(key) + ", in which " + fault;
}

FileParser::FileParser(std::unique_ptr<InputFile> file, const BeginLoad& options)
    : file_(std::move(file)), options_(options), in_(*file_) {}

LoadedBatch FileParser::next_batch() {
  LoadedBatch batch{.db = db_, .file_bytes = file_->size()};
  try {
    if (version_ == 0) read_header();
    fill(batch);
  } catch (const std::runtime_error& error) {
    batch.error = "at offset " + std::to_string(in_.offset()) +
                  (key_being_read_ ? ", in the key " + quoted_key(*key_being_read_) : "") + ": " +
                  error.what();
    batch.is_last = true;
  }
  batch.bytes_read = in_.offset();
  return batch;
}

void FileParser::read_header() {
  constexpr size_t version_digits = 4;
  const std::string_view header = in_.raw(magic.size() + version_digits);
  require(!header.starts_with("VALKEY"), "Valkey's own format, from 9.0 on, is not supported");
  const auto [end, error] = std::from_chars(header.begin() + magic.size(), header.end(), version_);
  require(header.starts_with(magic) && error == std::errc() && end == header.end(),
          "it is not an RDB file: the signature is wrong");
  if (version_ >= 1 && version_ <= newest_version) return;
  throw Error("RDB version " + std::to_string(version_) + " is not supported, only 1 to " +
              std::to_string(newest_version));
}

void FileParser::fill(LoadedBatch& batch) {
  batch.keys.reserve(keys_per_batch);
  for (size_t bytes = 0; batch.keys.size() < keys_per_batch && bytes < bytes_per_batch;) {
    switch (const Tag tag{in_.byte()}) {
      case Tag::end:
        verify_checksum();
        if (mended_keys_ > most_mends_logged) {
          batch.notices.push_back("Mended " + std::to_string(mended_keys_) + " keys in all");
        }
        batch.is_last = true;
        return;
      case Tag::database:
        select_database();
        if (db_ != batch.db && !batch.keys.empty()) return;
        batch.db = db_;
        break;
      case Tag::deadline_millis:
        next_.unix_deadline = in_.little_endian<int64_t>();
        break;
      case Tag::deadline_seconds:
        next_.unix_deadline = int64_t{in_.little_endian<int32_t>()} * 1000;
        break;
      case Tag::idle_seconds:
        next_.idle_seconds = static_cast<uint32_t>(std::min<uint64_t>(in_.length(), UINT32_MAX));
        break;
      case Tag::frequency:
        next_.frequency = in_.byte();
        break;
      case Tag::cell_sizes:
        in_.length();
        [[fallthrough]];
      case Tag::database_sizes:
        in_.length();
        in_.length();
        break;
      case Tag::property:
        in_.string();
        in_.string();
        break;
      case Tag::function_library:
        bytes += batch.libraries.emplace_back(in_.string()).size();
        break;
      case Tag::early_function:
        throw Error("functions in the format of Redis 7.0's release candidates are not supported");
      case Tag::module_data:
        refuse_module(in_);
      default:
        bytes += read_key(tag, batch);
    }
  }
}

/// Returns about how much memory the key takes.
size_t FileParser::read_key(Tag tag, LoadedBatch& batch) {
  next_.file_offset = in_.offset() - 1;
  next_.key_offset = batch.text.size();
  batch.text += in_.string();
  next_.key_size = batch.text.size() - next_.key_offset;

  key_being_read_ = batch.name_of(next_);
  DecodedValue decoded = read_value(in_, tag, options_.layouts);
  key_being_read_.reset();
  if (const char* fault = in_.mends().take()) report_mend(batch, fault);

  batch.text += decoded.text;
  next_.string_size = decoded.text.size();
  next_.value = std::move(decoded.value);
  LoadedKey key = std::exchange(next_, {});
  const size_t bytes = key.key_size + (key.value ? key.value->bytes() : key.string_size);
  // Old versions of Redis could save an empty collection.
  if (!key.value || !key.value->empty()) batch.keys.push_back(std::move(key));
  return bytes;
}

void FileParser::report_mend(LoadedBatch& batch, const char* fault) {
  if (++mended_keys_ > most_mends_logged) return;
  batch.notices.push_back(mend_notice(batch.name_of(next_), fault));
}

void FileParser::select_database() {
  const uint64_t db = in_.length();
  if (db >= static_cast<uint64_t>(options_.databases)) {
    throw Error("it has database number " + std::to_string(db) + ", but 'databases' is " +
                std::to_string(options_.databases));
  }
  db_ = static_cast<int>(db);
}

void FileParser::verify_checksum() {
  if (version_ < first_version_with_checksum) return;
  const uint64_t actual = in_.checksum();
  const auto stated = in_.little_endian<uint64_t>();
  require(stated == actual || stated == 0 || !options_.verifies_checksum,
          "the checksum is wrong, so the file is corrupt");
}

}  // namespace miniredis::rdb
