#include "src/model/bounds.hpp"

#include <cmath>

#include "src/text/message.hpp"
#include "src/text/place.hpp"

namespace momenta::detail {

std::string describe_range(const Range& range) {
  return words(range.includes_lower && std::isfinite(range.lower) ? "[" : "(", range.lower, ", ",
               range.upper, range.includes_upper && std::isfinite(range.upper) ? "]" : ")");
}

void check_bounds(std::span<const Parameter> parameters, std::span<const double> values,
                  std::span<const std::string> runs) {
  const std::size_t size = parameters.size();
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Parameter& parameter = parameters[k % size];
    if (parameter.range().contains(values[k])) continue;
    const std::string whose = values.size() == runs.size() * size
                                  ? " of run " + shown(runs[k / size])
                                  : words(" of set ", k / size);
    refuse("parameter ", parameter.name, values.size() > size ? whose : "", " is ", values[k],
           ": it must lie in ", describe_range(parameter.range()));
  }
}

}  // namespace momenta::detail
