#include "src/inference/scorer.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

constexpr double kClose = 1e-5;  // Truncation and the grid's rounding are then both near 1e-9.

/// The two values between which to difference: either side of x, or one side if x is on a bound.
std::array<double, 2> bracket(const Parameter& parameter, double x, double step) {
  constexpr double kOneSided = 1e-3;  // Its error is of first order, so its step is shorter.
  const double typical = typical_size(parameter);
  const double room = std::min(x - parameter.lower, parameter.upper - x);
  if (room == 0) return {x, x + (x == parameter.lower ? step : -step) * kOneSided * typical};
  const double scale =
      room < kInfinity ? room : std::sqrt(typical * std::max(typical, std::abs(x)));
  return {x - step * scale, x + step * scale};
}

}  // namespace

std::vector<int> parameter_indices(const Model& model, const std::vector<std::string>& names) {
  std::vector<int> indices;
  for (const std::string& name : names) {
    const int index = static_cast<int>(model.parameter_index(name));
    if (std::find(indices.begin(), indices.end(), index) != indices.end()) {
      refuse("parameter ", name, " is named twice: each may be named once");
    }
    indices.push_back(index);
  }
  return indices;
}

std::vector<int> free_parameters(const Model& model, const std::vector<std::string>& names) {
  if (!names.empty()) return parameter_indices(model, names);
  std::vector<int> all(model.info().parameters.size());
  if (all.empty()) refuse("model '", model.info().name, "' has no parameters to fit");
  std::iota(all.begin(), all.end(), 0);
  return all;
}

Scorer::Scorer(const Model& model, const DataView& data, const FilterOptions& options)
    : controller_(model, options, data.runs(), data.memory), chords_(launcher_.model().info()) {
  launcher_.bind(data);
}

Controlled Scorer::control(const Points& points) {
  if (!controller_.estimates() && !controller_.may_split())
    return {{}, std::vector(points.size(), kOnePiece)};
  return controller_.filter(points.runs, {launcher_.model(), points.parameters, points.size()},
                            {false, false, false});
}

Likelihoods Scorer::score(const Points& points, std::span<const int> by) {
  Controlled controlled = control(points);
  std::vector<RunSummary>& estimated = controlled.result.runs;
  if (by.empty() && !estimated.empty())
    return {backend(), std::move(estimated), {}, std::vector<bool>(points.size())};
  Likelihoods result = score(points, controlled.levels, by);
  for (std::size_t k = 0; k < estimated.size(); ++k) {
    RunSummary& summary = result.runs[k];
    if (!summary.ok()) continue;
    summary.error_estimate = estimated[k].error_estimate;
    summary.worst_row = estimated[k].worst_row;
    summary.inaccurate = estimated[k].inaccurate;
  }
  return result;
}

Likelihoods Scorer::score(const Points& points, std::span<const int> levels,
                          std::span<const int> by) {
  Likelihoods all{backend(), std::vector<RunSummary>(points.size()),
                  std::vector<double>(points.size() * by.size()), std::vector<bool>(points.size())};
  for (const auto& [level, places] : by_level(levels)) {
    const Likelihoods part = score_at(points.subset(places), level, by);
    for (std::size_t k = 0; k < places.size(); ++k) {
      all.runs[places[k]] = part.runs[k];
      all.rough[places[k]] = part.rough[k];
      std::copy_n(part.gradients.data() + k * by.size(), by.size(),
                  all.gradients.data() + places[k] * by.size());
    }
  }
  return all;
}

Likelihoods Scorer::score_at(const Points& points, int level, std::span<const int> by) {
  Likelihoods result{backend(),
                     {},
                     std::vector<double>(points.size() * by.size()),
                     std::vector<bool>(points.size())};
  if (level != kOnePiece) {
    ChordSlopes::Found found = chords_(values_at(level), points, by, bulge_at(level));
    result.runs = std::move(found.runs);
    result.gradients = std::move(found.slopes);
  } else if (launcher_.shape().states == 1 || by.empty()) {
    by_dual_numbers(points, by, result);
    mend_on_bounds(points, by, result);
  } else {
    by_differences(points, by, result);
  }
  for (std::size_t k = 0; k < points.size(); ++k) {
    const std::span gradient(result.gradients.data() + k * by.size(), by.size());
    RunSummary& summary = result.runs[k];
    if (summary.ok() &&
        !std::all_of(gradient.begin(), gradient.end(), [](double g) { return std::isfinite(g); })) {
      summary.status = Status::kGradientNotFinite;
    }
    if (summary.ok()) continue;
    summary.log_likelihood = kMissing;
    std::fill(gradient.begin(), gradient.end(), kMissing);
  }
  return result;
}

void Scorer::by_dual_numbers(const Points& points, std::span<const int> by, Likelihoods& result) {
  Batch batch{.parameters = points.parameters.data(),
              .parameter_stride = std::size_t(launcher_.layout().parameters)};
  std::size_t done = 0;
  do {
    batch.derivatives = static_cast<int>(std::min<std::size_t>(by.size() - done, kMaxDerivatives));
    std::copy_n(by.begin() + done, batch.derivatives, batch.by.begin());
    const StoredSummaries stored = launcher_.launch(batch, points.runs);
    result.runs.resize(points.size());
    for (std::size_t k = 0; k < points.size(); ++k) {
      if (done == 0 || !stored[k].ok()) result.runs[k] = stored[k];
      for (int j = 0; j < batch.derivatives; ++j)
        result.gradients[k * by.size() + done + j] = stored.derivative(k, j);
    }
    done += batch.derivatives;
  } while (done < by.size());
}

// A variance of zero has no frame, and so dual numbers do not see it grow.
void Scorer::mend_on_bounds(const Points& points, std::span<const int> by, Likelihoods& result) {
  const std::vector<Parameter>& declared = launcher_.model().info().parameters;
  for (std::size_t j = 0; j < by.size(); ++j) {
    const Parameter& parameter = declared[by[j]];
    std::vector<std::size_t> bounded;
    for (std::size_t k = 0; k < points.size(); ++k) {
      const double x = points.set(k)[by[j]];
      if (x == parameter.lower || x == parameter.upper) bounded.push_back(k);
    }
    const Differences found = differences(points.subset(bounded), by.subspan(j, 1), kClose);
    for (std::size_t i = 0; i < bounded.size(); ++i)
      result.gradients[bounded[i] * by.size() + j] = found.slopes[i];
  }
}

// With several states eigenvalues repeat, even for a Gaussian, and eigenvectors have no
// derivatives. The rule that they make is still smooth, so each run is joined by pairs of runs
// either side of it.
Scorer::Differences Scorer::differences(const Points& points, std::span<const int> by,
                                        double step) {
  const std::vector<Parameter>& declared = launcher_.model().info().parameters;
  const std::size_t copies = 2 * (1 + by.size());  // The first pair is the run itself, twice.
  Points all;
  for (std::size_t k = 0; k < points.size() * copies; ++k) {
    const std::span<double> set = all.add(points.runs[k / copies], points.set(k / copies));
    if (k % copies < 2) continue;
    const int index = by[k % copies / 2 - 1];
    set[index] = bracket(declared[index], set[index], step)[k % 2];
  }
  launcher_.job().settings.paired = true;
  const std::vector<RunSummary> scored =
      launcher_
          .launch({.parameters = all.parameters.data(), .parameter_stride = declared.size()},
                  all.runs)
          .all();
  launcher_.job().settings.paired = false;

  Differences found;
  for (std::size_t k = 0; k < points.size(); ++k) {
    RunSummary& summary = found.runs.emplace_back(scored[k * copies]);
    for (std::size_t j = 0; j < by.size(); ++j) {
      const std::size_t low = k * copies + 2 * (j + 1);
      for (const RunSummary& side : {scored[low], scored[low + 1]}) {
        if (summary.ok() && !side.ok()) summary = side;
      }
      const auto from_low = [&](std::size_t copy) {
        return std::pair{all.set(copy)[by[j]] - all.set(low)[by[j]],
                         scored[copy].log_likelihood - scored[low].log_likelihood};
      };
      const auto [across, rise] = from_low(low + 1);
      const auto [to_middle, rise_to_middle] = from_low(k * copies);
      found.slopes.push_back(rise / across);
      found.bulges.push_back(std::abs(rise_to_middle - rise * (to_middle / across)));
    }
  }
  return found;
}

/// Well above the noise, which is a fraction of the tolerance, or else rounding.
double Scorer::bulge_at(int level) const {
  return controller_.is_smooth_at(level)
             ? 1e-6
             : std::clamp(10 * launcher_.options().tolerance, 1e-3, 0.3);
}

ChordSlopes::Values Scorer::values_at(int level) {
  return [this, level](const Points& points) {
    Runs runs;
    for (std::size_t k = 0; k < points.size(); ++k)
      runs.add(launcher_.host_data(), points.runs[k], points.set(k));
    return controller_.pieces().score(runs, level);
  };
}

// Clipping a ragged mixture can magnify a change from row to row, until it is noise of a few
// hundredths in the likelihood. A close difference then measures only that noise. It shows as a
// bulge that the curvature over a wide step does not explain, and that step's slope serves instead.
void Scorer::by_differences(const Points& points, std::span<const int> by, Likelihoods& result) {
  constexpr double kWide = 3e-2;
  constexpr double kSuspectBulge = 3e-6;
  Differences close = differences(points, by, kClose);
  std::vector<std::size_t> suspects;
  for (std::size_t k = 0; k < points.size(); ++k) {
    const std::span bulges(close.bulges.data() + k * by.size(), by.size());
    if (close.runs[k].ok() && std::ranges::max(bulges) > kSuspectBulge) suspects.push_back(k);
  }
  const Differences wide = differences(points.subset(suspects), by, kWide);
  for (std::size_t i = 0; i < suspects.size(); ++i) {
    const std::size_t own = suspects[i] * by.size();
    bool rough = false;
    for (std::size_t j = 0; j < by.size() && wide.runs[i].ok(); ++j) {
      const double explained = 10 * square(kClose / kWide) * wide.bulges[i * by.size() + j];
      rough = rough || close.bulges[own + j] > kSuspectBulge + explained;
    }
    if (rough) std::copy_n(&wide.slopes[i * by.size()], by.size(), &close.slopes[own]);
    result.rough[suspects[i]] = rough || !wide.runs[i].ok();
  }
  result.runs = std::move(close.runs);
  result.gradients = std::move(close.slopes);
}

std::vector<GradientCheck> Scorer::check(const Points& points, std::span<const int> by) {
  std::vector<GradientCheck> checks(points.size() * by.size());
  for (const auto& [level, places] : by_level(control(points).levels)) {
    const Points part = points.subset(places);
    const std::vector<GradientCheck> found =
        level == kOnePiece ? check_moments(part, by) : check_pieces(part, level, by);
    for (std::size_t k = 0; k < places.size(); ++k)
      std::copy_n(&found[k * by.size()], by.size(), &checks[places[k] * by.size()]);
  }
  return checks;
}

std::vector<GradientCheck> Scorer::check_moments(const Points& points, std::span<const int> by) {
  constexpr double kStep = 1e-3;
  constexpr double kDigits = 1e-5;  // That the filter's own error leaves to a derivative.
  const Likelihoods scores = score_at(points, kOnePiece, by);
  const Differences near = differences(points, by, kStep);
  const Differences far = differences(points, by, 2 * kStep);
  std::vector<GradientCheck> checks(scores.gradients.size());
  for (std::size_t at = 0; at < checks.size(); ++at) {
    if (!near.runs[at / by.size()].ok() || !far.runs[at / by.size()].ok()) continue;
    const double slope = near.slopes[at];
    const double size = typical_size(launcher_.model().info().parameters[by[at % by.size()]]);
    // At a jump the two steps differ by half of the slope, and that must not excuse it.
    const double unsettled =
        std::min(4 * std::abs(slope - far.slopes[at]), 0.1 * std::abs(slope) + 10 * kStep / size);
    checks[at] = {scores.gradients[at], slope, unsettled + kDigits * (std::abs(slope) + 1 / size)};
  }
  return checks;
}

/// Against chords of a third of the length.
std::vector<GradientCheck> Scorer::check_pieces(const Points& points, int level,
                                                std::span<const int> by) {
  const double bulge = bulge_at(level);
  const ChordSlopes::Found usual = chords_(values_at(level), points, by, bulge);
  const ChordSlopes::Found near =
      ChordSlopes(launcher_.model().info())(values_at(level), points, by, bulge / 9);
  std::vector<GradientCheck> checks(usual.slopes.size());
  for (std::size_t at = 0; at < checks.size(); ++at)
    checks[at] = {usual.slopes[at], near.slopes[at],
                  0.05 * std::abs(near.slopes[at]) + 0.2 * std::max(bulge, 1e-4) / near.spans[at]};
  return checks;
}

}  // namespace momenta::detail
