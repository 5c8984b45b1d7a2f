#include "src/optimiser/starts.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/simulate/random.hpp"
#include "src/model/bijection.hpp"

namespace momenta::detail {
namespace {

/// Fits at one maximum differ by less in their log-likelihoods, whatever detail each ended with.
constexpr double kSameHeight = 0.1;

/// By the standard errors, or where an estimate has none, by the height.
bool is_same_maximum(const Fit& fit, const OtherMaximum& known) {
  for (std::size_t j = 0; j < fit.estimates.size(); ++j) {
    const Estimate& a = fit.estimates[j];
    const Estimate& b = known.estimates[j];
    const bool are_regular =
        a.precision == Precision::kRegular && b.precision == Precision::kRegular;
    if (are_regular ? std::abs(a.value - b.value) > std::max(a.std_error, b.std_error)
                    : std::abs(fit.log_likelihood - known.log_likelihood) > kSameHeight)
      return false;
  }
  return true;
}

}  // namespace

std::vector<std::vector<double>> scattered(std::span<const Parameter> parameters,
                                           const std::vector<double>& given, int count,
                                           std::uint64_t seed) {
  constexpr double kSpread = 3;
  std::vector all(count, given);
  for (std::size_t j = 0; j < given.size(); ++j) {
    const Parameter& parameter = parameters[j];
    const Bijection bijection(parameter);
    const double inside = off_the_bound(parameter, given[j], 0.5);
    const double size =
        bijection.bounded() ? 1 : std::max(std::abs(inside), typical_size(parameter));
    const auto drawn = [&](int k) { return draw_uniforms(seed, k, {Purpose::kStart, j}, 0); };
    std::vector<int> order(count - 1);
    std::iota(order.begin(), order.end(), 1);
    std::ranges::sort(order, {}, drawn);
    for (int stratum = 0; const int k : order) {
      const double place = 2 * (stratum++ + drawn(k)[1]) / (count - 1) - 1;
      all[k][j] = bijection.value(bijection.coordinate(inside) + kSpread * size * place);
    }
  }
  return all;
}

Fit best_of(std::span<const Fit> fits) {
  const auto height = [](const Fit* fit) {
    if (std::isnan(fit->log_likelihood)) return -kInfinity;
    return fit->log_likelihood - (fit->converged ? 0 : kSameHeight);
  };
  std::vector<const Fit*> ranked;
  for (const Fit& fit : fits) ranked.push_back(&fit);
  std::ranges::stable_sort(ranked, std::greater(), height);
  Fit best = *ranked[0];
  best.evaluations = 0;
  std::vector<OtherMaximum>& maxima = best.other_maxima;
  for (const Fit* fit : ranked) {
    best.evaluations += fit->evaluations;
    best.unfinished = best.unfinished || fit->unfinished;
    if (!fit->converged) {
      ++best.failed_starts;
      continue;
    }
    const auto known = std::ranges::find_if(
        maxima, [&](const OtherMaximum& own) { return is_same_maximum(*fit, own); });
    ++(known != maxima.end()
           ? *known
           : maxima.emplace_back(OtherMaximum{fit->log_likelihood, fit->estimates}))
          .starts;
  }
  if (best.converged) {
    best.starts = maxima.front().starts;
    maxima.erase(maxima.begin());
  }
  return best;
}

}  // namespace momenta::detail
