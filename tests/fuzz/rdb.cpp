// Snapshot files, which start with "REDIS", and the records of RESTORE's and FUNCTION RESTORE's
// payloads. Checksums are passed over, as anyone can make them. What loads must save and load
// again.

#include "store/snapshot/dump_payload.hpp"
#include "store/snapshot/file_parser.hpp"
#include "store/snapshot/value_encoder.hpp"
#include "tests/fuzz/fuzzing.hpp"

namespace miniredis {
namespace {

constexpr uint64_t most_expansion = uint64_t{1} << 20;
/// Small enough for short inputs to reach every layout.
constexpr ValueLayouts layouts{.hash_packed_fields = 4,
                               .set_sorted_integers = 4,
                               .zset_packed_members = 4,
                               .list_node_limit = 3};

class MemoryFile final : public InputFile {
 public:
  explicit MemoryFile(std::string_view bytes) : bytes_(bytes) {}

  uint64_t size() const override { return bytes_.size(); }
  size_t read(std::span<char> into) override {
    const size_t count = bytes_.copy(into.data(), std::min<size_t>(into.size(), 61), offset_);
    offset_ += count;
    return count;
  }

 private:
  std::string_view bytes_;
  size_t offset_ = 0;
};

void save_and_load(const Value* value) {
  if (value == nullptr || value->empty() || value->type() == ValueType::string) return;
  const auto copy = value->clone();
  rdb::Writer out;
  out.tag(rdb::tag_of(copy->type()));
  for (const auto encoder = rdb::encoder_of(*copy); !encoder->write_some(out, 100);) {
  }
  std::string records;
  out.take().compress_into(records);
  const auto again = restore_value(records, layouts).value;
  promise(again && again->type() == value->type(), "a value keeps its type");
  while (!again->release_some(2)) {
  }
}

void load_file(std::string_view bytes) {
  rdb::FileParser parser(std::make_unique<MemoryFile>(bytes),
                         {.layouts = layouts, .databases = 16, .verifies_checksum = false});
  for (bool is_last = false; !is_last;) {
    const LoadedBatch batch = parser.next_batch();
    promise(batch.db >= 0 && batch.db < 16, "the database exists");
    for (const LoadedKey& key : batch.keys) {
      promise(key.key_offset + key.key_size + key.string_size <= batch.text.size(),
              "a key lies within its batch");
      save_and_load(key.value.get());
    }
    is_last = batch.is_last;
  }
}

void restore(std::string_view records) {
  RestoredValue restored;
  try {
    if (records.starts_with(static_cast<char>(rdb::Tag::function_library))) {
      restore_libraries(records, most_expansion);
    } else {
      restored = restore_value(records, layouts, most_expansion);
    }
  } catch (const rdb::Error&) {
    return;
  }
  save_and_load(restored.value.get());
}

}  // namespace
}  // namespace miniredis

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view input = miniredis::as_text(data, size);
  miniredis::payload_records(input);
  input.starts_with("REDIS") ? miniredis::load_file(input) : miniredis::restore(input);
  return 0;
}
