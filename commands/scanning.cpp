#include "commands/scanning.hpp"

#include "protocol/glob.hpp"

namespace miniredis {

constexpr size_t bytes_matched_per_work = 16;

bool ScanPage::accepts(std::string_view member) {
  ++visited_;
  if (request_.pattern) work_ += member.size() / bytes_matched_per_work;
  return !request_.pattern || glob_matches(*request_.pattern, member);
}

void ScanPage::write(std::string_view element) {
  Reply(elements_, reply_.protocol()).bulk(element);
  ++written_;
  work_ += element.size() / 64;
}

void ScanPage::add(std::string_view member) {
  if (accepts(member)) write(member);
}

void ScanPage::add(std::string_view member, std::string_view value) {
  if (!accepts(member)) return;
  write(member);
  write(value);
}

void ScanPage::add(std::string_view member, double score) {
  if (!accepts(member)) return;
  write(member);
  write(NumberText(score).view());
}

void ScanPage::finish(uint64_t cursor) {
  reply_.array(2);
  reply_.bulk(std::to_string(cursor));
  reply_.array(written_);
  reply_.raw_in_steps(elements_.view());
}

Result<ScanRequest> parse_scan_options(uint64_t cursor, Arguments options, ScanOf what) {
  ScanRequest request{.cursor = cursor};
  while (options.more()) {
    if (options.take("COUNT", 1)) {
      const auto count = to_integer(options.next());
      if (!count) return count.error();
      if (*count < 1) return errors::syntax;
      request.count = static_cast<uint64_t>(*count);
    } else if (options.take("MATCH", 1)) {
      request.pattern = options.next();
      if (request.pattern == "*") request.pattern.reset();
    } else if (what == ScanOf::keys && options.take("TYPE", 1)) {
      request.type = options.next();
    } else {
      return errors::syntax;
    }
  }
  return request;
}

}  // namespace miniredis
