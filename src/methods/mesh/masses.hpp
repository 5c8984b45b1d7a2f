// Laws as masses on a mesh: the initial law, and each column of a transition.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>
#include <span>
#include <vector>

#include "kernels/mesh/workspace.hpp"
#include "momenta/more_laws.hpp"
#include "src/backends/band_matrix.hpp"
#include "src/methods/mesh/job.hpp"
#include "src/methods/mesh/part.hpp"

namespace momenta::detail {

/// Real gives the lanes to work on.
template <class Real>
class Masses {
 public:
  using Band = BandMatrix::Band;

  Masses(const MeshGrid& grid, const Range& range)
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

  int size() const { return size_; }

  /// The nodes that it may give mass to, in whole panels.
  Band support(const Part& part) const {
    if (grid_.is_circle()) return {0, BandMatrix::padded(size_)};
    const auto [low, high] = is_bell(part) ? cells_of_bell(part) : cells_of_shape(part);
    return {std::max(low - 2, 0) / BandMatrix::kRows * BandMatrix::kRows,
            BandMatrix::padded(std::min(high + 3, size_))};
  }

  /// Calls visit(first node, masses) over its support. They are its density times the widths. What
  /// a normal law has past an open end goes to the last node; any other law is cut, as all are at a
  /// bound.
  template <class Visit>
  void each_pack(const Part& part, Band band, Visit visit) {
    const double mean = grid_.is_circle() ? wrapped(part.mean) : part.mean;
    const int cell = grid_.cell_of(mean);
    if (is_bell(part)) {
      sample_bell(mean, std::sqrt(part.variance), band);
    } else {
      sample_shape(part, band);
    }
    const bool is_within = grid_.is_circle() || (mean >= nodes_[0] && mean <= nodes_[size_ - 1]);
    if (is_within && !is_resolved(part, cell)) {
      match_moments(cell, mean, part.variance, band);
    } else if (is_bell(part)) {
      add_tails(mean, std::sqrt(part.variance));
    }
    Real sum = 0.0;
    for (int i = band.first; i < band.end; i += kLanes<Real>) sum += load_lanes<Real>(&own_[i]);
    double total = sum_of_lanes(sum);
    if (!(total > kLeastMass)) own_[cell] = total = 1;
    const double scale = part.weight / total;
    for (int i = band.first; i < band.end; i += kLanes<Real>) {
      const Real mass = scale * load_lanes<Real>(&own_[i]);
      visit(i, where(mass > kLeastMass, mass, Real(0.0)));
    }
  }

  /// Each column is the mixture of the next so many parts.
  BandMatrix matrix_of(std::span<const Part> parts) {
    const std::size_t count = parts.size() / size_;
    std::vector<Band> bands(parts.size());
    std::vector<Band> rows(size_, {size_, 0});
    for (std::size_t at = 0; at < parts.size(); ++at) {
      Band& row = rows[at / count];
      bands[at] = support(parts[at]);
      row = {std::min(row.first, bands[at].first), std::max(row.end, bands[at].end)};
    }
    BandMatrix matrix = BandMatrix::with_rows(rows);
    for (std::size_t at = 0; at < parts.size(); ++at) {
      const auto j = static_cast<int>(at / count);
      each_pack(parts[at], bands[at], [&](int i, const Real& mass) {
        double* const to = &matrix(i, j);
        store_lanes(load_lanes<Real>(to) + mass, to);
      });
    }
    return matrix;
  }

 private:
  static constexpr double kDeviations = 24.5;  ///< Where the density falls to kLeastMass.

  static bool is_bell(const Part& part) {
    return part.form == LawForm::kNormal || part.variance == 0;
  }

  /// Whether its samples are all that the mesh can hold of it.
  bool is_resolved(const Part& part, int cell) const {
    constexpr double kResolved = 1.2;  // In gaps: a bell's samples then have its moments to 1e-10.
    constexpr double kResolvedCore = 0.5;  // Student's law may have no variance to match.
    if (grid_.is_whole && (widths_[cell] <= 1 || size_ < 3)) return true;
    const double least = part.form == LawForm::kStudentT ? kResolvedCore : kResolved;
    return part.variance >= square(least * widths_[cell]);
  }

  std::array<int, 2> cells_of_bell(const Part& part) const {
    const double reach = kDeviations * std::sqrt(part.variance);
    return {grid_.cell_of(part.mean - reach), grid_.cell_of(part.mean + reach)};
  }

  /// Each form has one peak.
  std::array<int, 2> cells_of_shape(const Part& part) const {
    const auto counts = [&](double x) { return part.log_density(x) > -0.5 * square(kDeviations); };
    const auto first = grid_.nodes.begin();
    const auto middle = first + grid_.cell_of(part.mean);
    return {static_cast<int>(std::partition_point(first, middle, std::not_fn(counts)) - first),
            static_cast<int>(std::partition_point(middle + 1, grid_.nodes.end(), counts) - first)};
  }

  void sample_shape(const Part& part, Band band) {
    for (int i = band.first; i < band.end; i += kLanes<Real>) {
      const Real width = load_lanes<Real>(&widths_[i]);
      const Real density = exp(part.log_density(load_lanes<Real>(&nodes_[i])));
      store_lanes(where(width > 0.0 && density < kInfinity, density * width, Real(0.0)), &own_[i]);
    }
    // At zero, a gamma law's density may be infinite.
    if (part.form == LawForm::kGamma && part.shape < 2 && band.first == 0 && grid_.edges[0] == 0)
      own_[0] = part.cdf(grid_.edges[1]);
  }

  void sample_bell(double mean, double deviation, Band band) {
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
