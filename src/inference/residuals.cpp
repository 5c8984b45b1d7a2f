#include <algorithm>
#include <cmath>

#include "kernels/simulate/random.hpp"
#include "momenta/filter.hpp"
#include "src/inference/predictive.hpp"
#include "src/text/message.hpp"

namespace momenta {

std::vector<double> residuals(const Model& model, const DataView& data,
                              const Parameters& parameters, const FilterOptions& options,
                              std::uint64_t seed) {
  const detail::Trace& trace = detail::Trace::of(model);
  if (trace.distribution.empty() && !trace.distribution_callback)
    detail::refuse("model '", trace.info.name,
                   "' has no residuals: its observation law has no distribution function; a struct "
                   "needs a member cdf(y)");
  std::vector<double> result(data.observations.size(), kMissing);
  detail::each_predicted_row(model, data, parameters, options, [&](const detail::PredictedRow& at) {
    const auto is_missing = [](double value) { return std::isnan(value); };
    if (at.failed || std::ranges::all_of(at.observed, is_missing)) return;
    std::vector<double> y(at.observed.size());
    std::ranges::replace_copy_if(at.observed, y.begin(), is_missing, 0.0);
    std::vector<detail::Probabilities<double>> sums;
    for (std::size_t i = 0; i < y.size() && at.plan.is_linear_gaussian; ++i) {
      const std::vector<detail::Bell> bells = at.bells(i);
      sums.push_back({cdf_of(bells, std::nextafter(y[i], -kInfinity)), cdf_of(bells, y[i])});
    }
    if (sums.empty()) sums = at.probabilities(at.law.scatter(), y);
    for (std::size_t i = 0; i < y.size(); ++i) {
      const double share =
          detail::draw_uniforms(seed, at.run, {detail::Purpose::kResidual, at.row_in_run}, i)[0];
      if (!is_missing(at.observed[i]))
        result[at.row * y.size() + i] = std::lerp(sums[i].below, sums[i].at_most, share);
    }
  });
  return result;
}

}  // namespace momenta
