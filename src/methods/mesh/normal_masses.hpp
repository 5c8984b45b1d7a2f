// Mixtures of normal laws as masses on a mesh: the initial law, and each column of a transition.
#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <vector>

#include "kernels/mesh/workspace.hpp"
#include "momenta/more_laws.hpp"
#include "src/backends/band_matrix.hpp"
#include "src/methods/mesh/job.hpp"
#include "src/program/host_program.hpp"

namespace momenta::detail {

struct NormalPart {
  double weight, mean, variance;

  Status fault() const {
    if (!is_finite(weight + variance) || std::isnan(mean)) return Status::kDynamicsNotFinite;
    return variance < 0 ? Status::kInvalidCovariance : Status::kOk;
  }
};

inline std::vector<NormalPart> initial_parts(const MeshPlan& plan, const Timeline& rows) {
  HostProgram<> law(plan.initial, plan.layout, rows.parameters);
  law.set_step(rows.start);
  law.run();
  std::vector<NormalPart> parts;
  for (int k = 0; k < law.outputs(); k += 3)
    parts.push_back({law.output(k), law.output(k + 1), law.output(k + 2)});
  return parts;
}

/// A mixture is cut to the range as a whole, so each part's weight goes by its mass within.
inline void weigh_within(const Range& range, std::span<NormalPart> parts) {
  if (parts.size() == 1 || range.is_circle || !(is_finite(range.lower) || is_finite(range.upper)))
    return;
  const auto kept = [&](const NormalPart& part) {
    if (part.variance == 0) return part.weight;  // It stops at the bound.
    const double low = (range.lower - part.mean) / std::sqrt(part.variance);
    const double high = (range.upper - part.mean) / std::sqrt(part.variance);
    return part.weight *
           (low > 0 ? normal_cdf(-low) - normal_cdf(-high) : normal_cdf(high) - normal_cdf(low));
  };
  double total = 0;
  for (const NormalPart& part : parts) total += kept(part);
  if (!(total > 0)) return;
  for (NormalPart& part : parts) part.weight = kept(part) / total;
}

/// Real gives the lanes to work on.
template <class Real>
class NormalMasses {
 public:
  using Band = BandMatrix::Band;

  NormalMasses(const MeshGrid& grid, const Range& range)
      : grid_(grid),
        size_(grid.size()),
        is_open_{!grid.is_circle() && grid.edges.front() > range.lower,
                 !grid.is_circle() && grid.edges.back() < range.upper},
        nodes_(grid.nodes),
        widths_(grid.widths),
        own_(BandMatrix::padded(size_)) {
    nodes_.resize(own_.size());
    widths_.resize(own_.size());
  }

  /// The nodes that it may give mass to, in whole panels.
  Band support(const NormalPart& part) const {
    if (grid_.is_circle()) return {0, BandMatrix::padded(size_)};
    const double reach = kDeviations * std::sqrt(part.variance);
    const int first = std::max(grid_.cell_of(part.mean - reach) - 2, 0);
    const int end = std::min(grid_.cell_of(part.mean + reach) + 3, size_);
    return {first / BandMatrix::kRows * BandMatrix::kRows, BandMatrix::padded(end)};
  }

  /// Adds its masses to panel(p), for each panel p of its support. They are its density times the
  /// widths. What lies past an open end goes to the last node; past a bound, the law is cut.
  template <class Panel>
  void add(const NormalPart& part, Band band, Panel panel) {
    constexpr double kResolved = 1.2;  // In gaps: its samples then have its moments to 1e-10.
    const double deviation = std::sqrt(part.variance);
    const double mean = grid_.is_circle() ? wrapped(part.mean) : part.mean;
    const int cell = grid_.cell_of(mean);
    sample(mean, deviation, band);
    const bool is_within = grid_.is_circle() || (mean >= nodes_[0] && mean <= nodes_[size_ - 1]);
    if (is_within && deviation < kResolved * widths_[cell]) {
      match_moments(cell, mean, part.variance, band);
    } else {
      add_tails(mean, deviation);
    }
    Real sum = 0.0;
    for (int i = band.first; i < band.end; i += kLanes<Real>) sum += load_lanes<Real>(&own_[i]);
    double total = sum_of_lanes(sum);
    if (!(total > kLeastMass)) own_[cell] = total = 1;
    const double scale = part.weight / total;
    for (int i = band.first; i < band.end; i += kLanes<Real>) {
      double* const to = panel(i / BandMatrix::kRows) + i % BandMatrix::kRows;
      const Real mass = scale * load_lanes<Real>(&own_[i]);
      store_lanes(load_lanes<Real>(to) + where(mass > kLeastMass, mass, Real(0.0)), to);
    }
  }

 private:
  static constexpr double kDeviations = 24.5;  ///< Where the density falls to kLeastMass.

  void sample(double mean, double deviation, Band band) {
    constexpr double kUniform = 8;  // On a circle, a wider law is uniform to 1e-14.
    if (grid_.is_circle()) deviation = min(deviation, kUniform);
    const double inverse = deviation > 0 ? 1 / deviation : 0;
    const double height = inverse * std::numbers::inv_sqrtpi / std::numbers::sqrt2;
    const int turns = grid_.is_circle() ? static_cast<int>(1.5 * deviation + 1) : 0;
    for (int i = band.first; i < band.end; i += kLanes<Real>) {
      Real distance = load_lanes<Real>(&nodes_[i]) - mean;
      if (turns > 0) distance = wrapped(distance);
      Real density = 0.0;
      for (int turn = -turns; turn <= turns; ++turn)
        density += decay(-0.5 * square((distance + turn * kTurn) * inverse));
      store_lanes(density * height * load_lanes<Real>(&widths_[i]), &own_[i]);
    }
  }

  void add_tails(double mean, double deviation) {
    for (const int side : {0, 1}) {
      const double past = side == 0 ? grid_.edges.front() - mean : mean - grid_.edges.back();
      if (is_open_[side] && past > -kDeviations * deviation)
        own_[side * (size_ - 1)] += deviation > 0 ? normal_cdf(past / deviation) : 1;
    }
  }

  /// Gives the three nodes about the mean whatever makes the total, the mean and the variance
  /// right, or the variance as near as masses that are not negative allow. The others keep the
  /// tail.
  void match_moments(int cell, double mean, double variance, Band band) {
    const bool is_circle = grid_.is_circle();
    const int middle = is_circle ? cell : std::clamp(cell, 1, size_ - 2);
    const int left = middle > 0 ? middle - 1 : size_ - 1;
    const int right = middle + 1 < size_ ? middle + 1 : 0;
    const auto from_middle = [&](auto x) {
      return is_circle ? wrapped(x - nodes_[middle]) : x - nodes_[middle];
    };
    own_[left] = own_[middle] = own_[right] = 0;
    std::array<Real, 3> others{0.0, 0.0, 0.0};
    for (int i = band.first; i < band.end; i += kLanes<Real>) {
      const Real mass = load_lanes<Real>(&own_[i]);
      const Real distance = from_middle(load_lanes<Real>(&nodes_[i]));
      others = {others[0] + mass, others[1] + mass * distance,
                others[2] + mass * distance * distance};
    }
    const double a = -from_middle(nodes_[left]);
    const double b = from_middle(nodes_[right]);
    const double shift = from_middle(mean);
    const double total = max(1 - sum_of_lanes(others[0]), 0.0);
    const double first = std::clamp(shift - sum_of_lanes(others[1]), -a * total, b * total);
    const double second = max(
        min(variance + shift * shift - sum_of_lanes(others[2]), total * a * b + first * (b - a)),
        max(first * b, -first * a));
    own_[right] = max((second + first * a) / (b * (a + b)), 0.0);
    own_[left] = max((second - first * b) / (a * (a + b)), 0.0);
    own_[middle] = max(total - own_[left] - own_[right], 0.0);
  }

  const MeshGrid& grid_;
  int size_;
  std::array<bool, 2> is_open_;
  std::vector<double> nodes_, widths_;  ///< Padded with zeros.
  std::vector<double> own_;
};

}  // namespace momenta::detail
