#include "src/methods/pieces/chord_slopes.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "src/model/bijection.hpp"

namespace momenta::detail {
namespace {

/// Two more values of a parameter: either side of x in the coordinate of its Bijection, in which a
/// likelihood is less skewed, or both away from a bound that is near.
class Chord {
 public:
  Chord(const Parameter& parameter, double x, double span)
      : bijection_(parameter), x_(x), span_(span), central_(2 * span < bijection_.room(x)) {}

  std::array<double, 2> ends() const {
    if (!central_) return {x_ + bijection_.away(x_) * span_, x_ + 2 * bijection_.away(x_) * span_};
    const double step = span_ / bijection_.slope(x_);
    return {bijection_.value(bijection_.coordinate(x_) - step),
            bijection_.value(bijection_.coordinate(x_) + step)};
  }

  /// Of the parabola with these gains at the ends: its slope at x, and its height above the chord.
  std::array<double, 2> slope_and_bulge(double first, double second) const {
    if (central_) return {(second - first) / (2 * span_), std::abs(first + second) / 2};
    return {bijection_.away(x_) * (4 * first - second) / (2 * span_), std::abs(first - second / 2)};
  }

 private:
  Bijection bijection_;
  double x_;
  double span_;
  bool central_;
};

}  // namespace

ChordSlopes::Found ChordSlopes::operator()(const Values& values, const Runs& points,
                                           std::span<const int> by, double wanted_bulge) {
  constexpr int kMostTries = 6;
  constexpr double kFirstShare = 0.03;
  constexpr double kSlack = 4;  // In the bulge.
  const std::size_t count = points.count() * by.size();
  Found found{{}, std::vector(count, kMissing), std::vector<double>(count)};
  const auto key = [&](std::size_t at) {
    return std::pair{points.source(at / by.size()), by[at % by.size()]};
  };
  const auto value = [&](std::size_t at) {
    return points.parameters(at / by.size())[by[at % by.size()]];
  };
  const auto parameter = [&](std::size_t at) -> const Parameter& {
    return info_.parameters[by[at % by.size()]];
  };
  const auto longest = [&](std::size_t at) {
    return std::min(std::max({typical_size(parameter(at)), std::abs(value(at)),
                              size_to_difference(parameter(at), value(at),
                                                 points.size(at / by.size(), key(at).second))}),
                    (parameter(at).upper - parameter(at).lower) / 5);
  };
  std::vector<std::size_t> open(count);
  for (std::size_t at = 0; at < count; ++at) {
    const auto last = spans_.find(key(at));
    found.spans[at] =
        last == spans_.end() ? kFirstShare * longest(at) : std::min(last->second, longest(at));
    open[at] = at;
  }
  for (int attempt = 1; attempt == 1 || !open.empty(); ++attempt) {
    Runs all = attempt == 1 ? points : Runs(points.data());
    const std::size_t first_end = all.count();
    for (const std::size_t at : open) {
      for (const double end : Chord(parameter(at), value(at), found.spans[at]).ends())
        all.add(key(at).first, points.parameters(at / by.size()))[key(at).second] = end;
    }
    const std::vector<RunSummary> scored = values(all);
    if (attempt == 1) found.runs.assign(scored.data(), scored.data() + first_end);
    const RunSummary* ends = scored.data() + first_end;
    std::vector<std::size_t> again;
    for (const std::size_t at : open) {
      const double centre = found.runs[at / by.size()].log_likelihood;
      double& span = found.spans[at];
      const auto [slope, bulge] =
          Chord(parameter(at), value(at), span)
              .slope_and_bulge(ends[0].log_likelihood - centre, ends[1].log_likelihood - centre);
      ends += 2;
      if (std::isnan(centre)) continue;
      if (!std::isnan(slope)) found.slopes[at] = slope;
      // A steep likelihood stands above its noise with no bulge.
      const double size = std::max(bulge, std::min(wanted_bulge, 0.1 * std::abs(slope) * span));
      const double change =
          std::isnan(slope) ? 0.25 : std::clamp(std::sqrt(wanted_bulge / size), 0.1, 10.0);
      const double next = spans_[key(at)] = std::min(span * change, longest(at));
      if (attempt == kMostTries || square(std::max(next / span, span / next)) < kSlack) continue;
      span = next;
      again.push_back(at);
    }
    open = std::move(again);
  }
  return found;
}

}  // namespace momenta::detail
