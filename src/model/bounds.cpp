#include "src/model/bounds.hpp"

#include <cmath>

#include "src/text/message.hpp"

namespace momenta::detail {

std::string describe_range(const Range& range) {
  return words(range.includes_lower && std::isfinite(range.lower) ? "[" : "(", range.lower, ", ",
               range.upper, range.includes_upper && std::isfinite(range.upper) ? "]" : ")");
}

void check_bounds(std::span<const Parameter> parameters, std::span<const double> values) {
  const std::size_t size = parameters.size();
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Parameter& parameter = parameters[k % size];
    if (parameter.range().contains(values[k])) continue;
    refuse("parameter ", parameter.name, values.size() > size ? words(" of set ", k / size) : "",
           " is ", values[k], ": it must lie in ", describe_range(parameter.range()));
  }
}

}  // namespace momenta::detail
