#include "src/cli/parameter_plots.hpp"

#include <array>

#include "src/cli/figure.hpp"

namespace momenta::detail {
namespace {

constexpr int kPanelsAcross = 3;

Axis axis_over(std::span<const double> values) {
  Axis axis;
  axis.include(values);
  axis.pad(0.05);
  return axis;
}

/// Without the farthest draws, which would flatten the rest.
Axis axis_of_draws(std::vector<double> draws) {
  constexpr std::size_t kDrawsForOneLeftOut = 500;
  std::erase_if(draws, [](double x) { return !std::isfinite(x); });
  std::ranges::sort(draws);
  const std::size_t cut = draws.size() / kDrawsForOneLeftOut;
  return axis_over(std::span(draws).subspan(cut, draws.size() - 2 * cut));
}

bool is_within(const Axis& axis, double x) { return x >= axis.low && x < axis.high; }

}  // namespace

std::string plot_profiles(const ProfileResult& result, std::size_t run, const std::string& title) {
  Figure figure;
  for (int k = 0; const ProfileCurve& curve : result.profiles[run].curves) {
    const Axis heights = axis_over(curve.log_likelihoods);
    figure.add_panel("log-likelihood", result.names[k], axis_over(curve.values), heights,
                     k % kPanelsAcross, kPanelsAcross);
    ++k;
    if (!std::isnan(curve.lower) && !std::isnan(curve.upper))
      figure.box(curve.lower, curve.upper, heights.low, heights.high, kGrey, 0.15);
    figure.line(curve.values, curve.log_likelihoods, kBlue);
    figure.points(curve.values, curve.log_likelihoods);
  }
  return figure.svg(title);
}

std::string plot_posterior(const SampleResult& result, std::size_t run, const std::string& title) {
  constexpr int kBins = 40;
  constexpr std::size_t kMostPoints = 600;  // More would be one blot.
  const Posterior& posterior = result.posteriors[run];
  const std::size_t size = result.names.size();
  std::vector<std::vector<double>> draws(size);
  for (std::size_t at = 0; at < posterior.draws.size(); ++at)
    draws[at % size].push_back(posterior.draws[at]);
  Figure figure;
  std::vector<Axis> axes;
  for (std::size_t j = 0; j < size && !posterior.draws.empty(); ++j) {
    const Axis& axis = axes.emplace_back(axis_of_draws(draws[j]));
    const double width = (axis.high - axis.low) / kBins;
    std::array<double, kBins> counts{};
    for (const double x : draws[j]) {
      if (is_within(axis, x))
        ++counts[std::min(static_cast<int>((x - axis.low) / width), kBins - 1)];
    }
    const double top = 1.05 * std::max(std::ranges::max(counts), 1.0);
    figure.add_panel("draws", result.names[j], axis, {.low = 0, .high = top},
                     static_cast<int>(j % kPanelsAcross), kPanelsAcross);
    if (const PosteriorSummary& own = posterior.summaries[j]; own.lower < own.upper)
      figure.box(own.lower, own.upper, 0, top, kGrey, 0.15);
    for (int bin = 0; bin < kBins; ++bin)
      figure.box(axis.low + bin * width, axis.low + (bin + 1) * width, 0, counts[bin], kBlue, 0.8);
  }
  int panel = 0;
  for (std::size_t j = 1; j < std::min(result.free, axes.size()); ++j) {
    for (std::size_t i = 0; i < j; ++i) {
      figure.add_panel(result.names[j], result.names[i], axes[i], axes[j], panel++ % kPanelsAcross,
                       kPanelsAcross);
      std::vector<double> heights(std::min(draws[j].size(), kMostPoints), kMissing);
      for (std::size_t k = 0; k < heights.size(); ++k) {
        if (is_within(axes[i], draws[i][k]) && is_within(axes[j], draws[j][k]))
          heights[k] = draws[j][k];
      }
      figure.points(std::span(draws[i]).first(heights.size()), heights);
    }
  }
  return figure.svg(title);
}

}  // namespace momenta::detail
