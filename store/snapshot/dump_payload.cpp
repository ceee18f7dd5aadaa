#include "store/snapshot/dump_payload.hpp"

#include "store/snapshot/value_decoder.hpp"
#include "store/snapshot/value_encoder.hpp"

namespace miniredis {
namespace {

std::string seal(rdb::Writer& records) {
  records.little_endian(uint16_t{rdb::written_version});
  std::string payload;
  records.take().compress_into(payload);
  const uint64_t checksum = rdb::checksum(0, payload);
  payload.append(reinterpret_cast<const char*>(&checksum), sizeof checksum);
  return payload;
}

}  // namespace

std::string dump_payload(Entry entry) {
  rdb::Writer out;
  out.tag(rdb::tag_of(entry.type()));
  rdb::write_value(out, entry);
  return seal(out);
}

std::string libraries_payload(std::span<const std::string_view> codes) {
  rdb::Writer out;
  for (const std::string_view code : codes) {
    out.tag(rdb::Tag::function_library);
    out.string(code);
  }
  return seal(out);
}

std::optional<std::string_view> payload_records(std::string_view payload) {
  constexpr size_t footer_bytes = sizeof(uint16_t) + sizeof(uint64_t);
  if (payload.size() < footer_bytes) return std::nullopt;
  rdb::Reader footer(payload.substr(payload.size() - footer_bytes));
  if (footer.little_endian<uint16_t>() > rdb::newest_version ||
      footer.little_endian<uint64_t>() !=
          rdb::checksum(0, payload.substr(0, payload.size() - sizeof(uint64_t)))) {
    return std::nullopt;
  }
  return payload.substr(0, payload.size() - footer_bytes);
}

RestoredValue restore_value(std::string_view records, const ValueLayouts& layouts,
                            uint64_t most_expansion) {
  rdb::Reader in(records);
  in.limit_expansion(most_expansion);
  rdb::DecodedValue decoded = rdb::read_value(in, rdb::Tag{in.byte()}, layouts);
  rdb::require(!decoded.value || !decoded.value->empty(), "the collection is empty");
  return {std::move(decoded.value), std::string(decoded.text), in.mends().take()};
}

std::vector<std::string> restore_libraries(std::string_view records, uint64_t most_expansion) {
  rdb::Reader in(records);
  in.limit_expansion(most_expansion);
  std::vector<std::string> codes;
  while (in.remaining() > 0) {
    if (rdb::Tag{in.byte()} != rdb::Tag::function_library) {
      throw rdb::Error("given type is not a function", rdb::Error::Kind::unsupported);
    }
    codes.emplace_back(in.string());
  }
  return codes;
}

}  // namespace miniredis
