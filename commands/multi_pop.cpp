#include "commands/multi_pop.hpp"

namespace miniredis {

Result<MultiPop> parse_multi_pop(Arguments args, std::array<std::string_view, 2> ends) {
  const auto numkeys = to_integer_from(1, args.next(), errors::numkeys_not_positive);
  if (!numkeys) return numkeys.error();
  const auto keys = static_cast<size_t>(*numkeys);
  if (keys >= args.left()) return errors::syntax;
  MultiPop pop{.keys = args.rest().first(keys)};

  Arguments options(args.rest().subspan(keys));
  if (options.take(ends[1])) {
    pop.end = 1;
  } else if (!options.take(ends[0])) {
    return errors::syntax;
  }
  if (options.take("COUNT", 1)) {
    const auto count = to_integer_from(1, options.next(), errors::count_not_positive);
    if (!count) return count.error();
    pop.count = static_cast<size_t>(*count);
  }
  if (options.more()) return errors::syntax;
  return pop;
}

}  // namespace miniredis
