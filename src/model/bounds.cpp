#include "src/model/bounds.hpp"

#include <cmath>

#include "src/text/message.hpp"

namespace momenta::detail {

bool within_bounds(const Parameter& parameter, double value) {
  if (!std::isfinite(value)) return false;
  return parameter.closed ? value >= parameter.lower && value <= parameter.upper
                          : value > parameter.lower && value < parameter.upper;
}

std::string describe_bounds(const Parameter& parameter) {
  const auto includes = [&](double bound) { return parameter.closed && std::isfinite(bound); };
  return words(includes(parameter.lower) ? "[" : "(", parameter.lower, ", ", parameter.upper,
               includes(parameter.upper) ? "]" : ")");
}

void check_bounds(const ModelInfo& info, std::span<const double> values) {
  const std::size_t size = info.parameters.size();
  for (std::size_t k = 0; k < values.size(); ++k) {
    const Parameter& parameter = info.parameters[k % size];
    if (within_bounds(parameter, values[k])) continue;
    refuse("parameter ", parameter.name, values.size() > size ? words(" of set ", k / size) : "",
           " is ", values[k], ": it must lie in ", describe_bounds(parameter));
  }
}

}  // namespace momenta::detail
