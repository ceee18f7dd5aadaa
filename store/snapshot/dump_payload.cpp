#include "store/snapshot/dump_payload.hpp"

#include <lzf.h>

#include "base/pace.hpp"
#include "store/snapshot/value_decoder.hpp"
#include "store/snapshot/value_encoder.hpp"
#include "store/types/any_value.hpp"

namespace miniredis {
namespace {

constexpr size_t dump_piece_bytes = size_t{64} * 1024;
/// Encoding and compressing are slower than copying.
constexpr size_t bytes_encoded_per_work = 16;

std::string compressed(rdb::Writer& records) {
  std::string bytes;
  records.take().compress_into(bytes);
  return bytes;
}

uint64_t checksum_in_steps(uint64_t so_far, std::string_view bytes) {
  for (size_t done = 0; done < bytes.size(); done += dump_piece_bytes) {
    const std::string_view piece = bytes.substr(done, dump_piece_bytes);
    so_far = rdb::checksum(so_far, piece);
    Pace::step(Pace::work_for_bytes(piece.size() / 4));
  }
  return so_far;
}

std::string seal(rdb::Writer& records) {
  records.little_endian(uint16_t{rdb::written_version});
  std::string payload = compressed(records);
  const uint64_t checksum = rdb::checksum(0, payload);
  payload.append(reinterpret_cast<const char*>(&checksum), sizeof checksum);
  return payload;
}

}  // namespace

DumpPieces::DumpPieces(Entry entry) {
  const Aside aside(*this, Aside::Use::scratch);
  pieces_.push_back(keep({static_cast<char>(rdb::tag_of(entry.type()))}));
  if (entry.type() != ValueType::string) {
    with_value(entry, [this](const Value& value) { add_collection(value); });
  } else if (entry.string().size() > rdb::Writer::longest_copied_string) {
    add_long_string(entry.string());
  } else {
    rdb::Writer out;
    out.string(entry.string());
    pieces_.push_back(keep(compressed(out)));
  }
  add_footer();
}

std::string_view DumpPieces::keep(std::string bytes) {
  kept_bytes_ += bytes.capacity();
  return kept_.emplace_back(std::move(bytes));
}

void DumpPieces::add_collection(const Value& value) {
  const auto encoder = rdb::encoder_of(value);
  rdb::Writer out;
  for (bool is_done = false; !is_done;) {
    is_done = encoder->write_some(out, dump_piece_bytes);
    const size_t work = 1 + out.size() / bytes_encoded_per_work;
    pieces_.push_back(keep(compressed(out)));
    Pace::step(work);
  }
}

/// Runs of LZF that were compressed apart expand as one.
void DumpPieces::add_long_string(std::string_view text) {
  std::vector<std::string_view> runs;
  size_t packed = 0;
  bool shrinks = text.size() <= INT32_MAX;
  std::string run(dump_piece_bytes + dump_piece_bytes / 8, '\0');
  for (size_t done = 0; done < text.size() && shrinks; done += dump_piece_bytes) {
    const std::string_view piece = text.substr(done, dump_piece_bytes);
    const size_t size = lzf_compress(piece.data(), static_cast<unsigned>(piece.size()), run.data(),
                                     static_cast<unsigned>(run.size()));
    MINIREDIS_ASSERT(size > 0);
    runs.push_back(keep(run.substr(0, size)));
    packed += size;
    shrinks = packed < std::max(done + piece.size(), rdb::Writer::longest_copied_string);
    Pace::step(piece.size() / bytes_encoded_per_work);
  }

  rdb::Writer head;
  if (shrinks) {
    head.byte(rdb::string_as_lzf);
    head.length(packed);
  } else {
    runs = {text};
  }
  head.length(text.size());
  pieces_.push_back(keep(compressed(head)));
  pieces_.insert(pieces_.end(), runs.begin(), runs.end());
}

void DumpPieces::add_footer() {
  rdb::Writer out;
  out.little_endian(uint16_t{rdb::written_version});
  pieces_.push_back(keep(compressed(out)));
  uint64_t checksum = 0;
  for (const std::string_view piece : pieces_) checksum = checksum_in_steps(checksum, piece);
  out.little_endian(checksum);
  pieces_.push_back(keep(compressed(out)));
  for (const std::string_view piece : pieces_) size_ += piece.size();
}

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
          checksum_in_steps(0, payload.substr(0, payload.size() - sizeof(uint64_t)))) {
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
