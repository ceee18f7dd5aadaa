#include "protocol/reply_reader.hpp"

#include "protocol/numbers.hpp"
#include "protocol/wire.hpp"

namespace miniredis {
namespace {

[[noreturn]] void reject() { throw WireError("a malformed reply"); }

int64_t number_in(std::string_view text) {
  const auto number = parse_integer(text);
  if (!number) reject();
  return *number;
}

}  // namespace

size_t ReplyToken::elements() const {
  if (type == Type::map) return static_cast<size_t>(number) * 2;
  const bool aggregate = type == Type::array || type == Type::set || type == Type::push;
  return aggregate ? static_cast<size_t>(number) : 0;
}

std::string_view ReplyReader::take(size_t length) {
  if (length > rest_.size() || rest_.size() - length < 2) reject();
  const std::string_view taken = rest_.substr(0, length);
  rest_.remove_prefix(length + 2);
  return taken;
}

ReplyToken ReplyReader::next() {
  using Type = ReplyToken::Type;
  const std::string_view line = take(rest_.find('\r'));
  if (line.empty()) reject();
  ReplyToken token{.type = Type{line.front()}, .text = line.substr(1)};
  switch (token.type) {
    case Type::simple:
    case Type::error:
    case Type::null:
    case Type::real:
    case Type::big_number:
      return token;
    case Type::boolean:
      token.number = token.text == "t" ? 1 : 0;
      return token;
    case Type::integer:
      token.number = number_in(token.text);
      return token;
    case Type::bulk:
    case Type::verbatim:
      if (token.text == "-1") return {};
      token.text = take(static_cast<size_t>(number_in(token.text)));
      return token;
    case Type::array:
    case Type::map:
    case Type::set:
    case Type::push:
      token.number = number_in(token.text);
      if (token.number > static_cast<int64_t>(rest_.size())) reject();
      return token.number < 0 ? ReplyToken{} : token;
  }
  reject();
}

std::string_view ReplyReader::next_whole() {
  const std::string_view start = rest_;
  for (size_t awaited = 1; awaited > 0; --awaited) awaited += next().elements();
  return start.substr(0, start.size() - rest_.size());
}

}  // namespace miniredis
