#include "src/methods/lattice/lattice.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "momenta/laws.hpp"

namespace momenta::detail::lattice {
namespace {

constexpr std::size_t kMostNodes = 1 << 21;  ///< About 300 MB.

/// A new lattice is finer than it must be by this, so that it lasts some rows.
constexpr double kMargin = 1.2;

/// The fineness at which second differences still find every mode.
constexpr double kLeastFineness = 0.35;

Small identity(int size, double scale) {
  Small matrix{};
  for (int i = 0; i < size; ++i) matrix[i][i] = scale;
  return matrix;
}

Small product(int size, const Small& a, const Small& b) {
  Small matrix{};
  for (int n = 0; n < size * size; ++n) {
    for (int k = 0; k < size; ++k) matrix[n / size][n % size] += a[n / size][k] * b[k][n % size];
  }
  return matrix;
}

Small transposed(const Small& a) {
  Small matrix{};
  for (int n = 0; n < kMostVariates * kMostVariates; ++n)
    matrix[n / kMostVariates][n % kMostVariates] = a[n % kMostVariates][n / kMostVariates];
  return matrix;
}

/// A turn by no simple angle in any plane. The nodes' shadows on any state then form no comb.
Small askew(int size) {
  Small all = identity(size, 1);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j) {
      const double angle = std::atan(std::numbers::phi - 1) * std::sqrt(i * j + i);
      Small turn = identity(size, 1);
      turn[i][i] = turn[j][j] = std::cos(angle);
      turn[j][i] = -(turn[i][j] = std::sin(angle));
      all = product(size, all, turn);
    }
  }
  return all;
}

/// The standard deviation of the narrowest direction, in steps. The trace of a high power of H is
/// nearly that power of its largest eigenvalue.
double fineness_of(int size, Small curvature) {
  constexpr int kSquarings = 5;
  double logarithm = 0;
  for (int k = 0; k <= kSquarings; ++k) {
    double trace = 0;
    for (int i = 0; i < size; ++i) trace += std::abs(curvature[i][i]);
    if (!(trace > 0)) return kInfinity;
    logarithm += std::ldexp(std::log(trace), -k);
    curvature =
        product(size, curvature, product(size, curvature, identity(size, 1 / square(trace))));
  }
  return std::exp(-0.5 * logarithm);
}

}  // namespace

// With one or two variates nodes are cheap, and their shadows need more of them.
Lattice::Lattice(int variates, int level, bool predicts, Carrier& carrier)
    : r_(variates),
      fineness_(0.65 * std::pow(1.3, level) *
                (variates == 1   ? 4
                 : variates == 2 ? 1.5
                                 : 1)),
      depth_(9 + 0.5 * variates + 2 * level + (predicts ? 24.0 / variates : 0)),
      carrier_(carrier),
      basis_(product(r_, askew(r_), identity(r_, 1 / (kMargin * fineness_)))),
      log_volume_(-r_ * std::log(kMargin * fineness_)) {
  add({});
  grow();
}

double Lattice::log_weight(std::size_t node) const {
  const double sum = nodes_.past[node] + (power_ > 0 ? power_ * nodes_.last[node] : 0);
  return sum < kInfinity ? sum : -kInfinity;
}

double Lattice::peak() const {
  double top = -kInfinity;
  for (std::size_t n = 0; n < nodes_.size(); ++n) top = std::max(top, log_weight(n));
  return top;
}

// Σ weight × |B|
double Lattice::log_evidence() const {
  const double top = peak();
  double sum = 0;
  for (std::size_t n = 0; n < nodes_.size(); ++n) sum += std::exp(log_weight(n) - top);
  return top + std::log(sum) + log_volume_;
}

std::pair<std::vector<std::size_t>, std::vector<double>> Lattice::heavier_than(double share) const {
  const double top = peak();
  const double least = top + std::log(share);
  std::vector<std::size_t> chosen;
  std::vector<double> weights;
  for (std::size_t n = 0; n < nodes_.size(); ++n) {
    if (!(log_weight(n) > least)) continue;
    chosen.push_back(n);
    weights.push_back(std::exp(log_weight(n) - top));
  }
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
  return {chosen, weights};
}

std::size_t Lattice::slot_of(const Site& place) const {
  std::uint64_t hash = 0;
  for (const int k : place) hash = (hash + static_cast<std::uint32_t>(k)) * 0x9E3779B97F4A7C15;
  std::size_t slot = (hash >> 32) & (table_.size() - 1);
  while (table_[slot] >= 0 && places_[table_[slot]] != place)
    slot = (slot + 1) & (table_.size() - 1);
  return slot;
}

std::ptrdiff_t Lattice::find(const Site& place) const { return table_[slot_of(place)]; }

std::ptrdiff_t Lattice::neighbour(std::size_t node, int axis, int side) const {
  Site place = places_[node];
  place[axis] += side;
  return find(place);
}

void Lattice::add(const Site& place) {
  constexpr std::size_t kFewestSlots = 4096;
  if (3 * places_.size() >= table_.size()) {
    table_.assign(std::max(kFewestSlots, 2 * table_.size()), -1);
    for (std::int32_t n = 0; n < std::ssize(places_); ++n) table_[slot_of(places_[n])] = n;
  }
  std::int32_t& entry = table_[slot_of(place)];
  if (entry >= 0) return;
  entry = static_cast<std::int32_t>(places_.size());
  places_.push_back(place);
  is_surrounded_.push_back(false);
  double squares = 0;
  for (int i = 0; i < r_; ++i) {
    const double z = std::inner_product(place.begin(), place.end(), basis_[i].begin(), origin_[i]);
    squares += square(nodes_.variates.emplace_back(z));
  }
  nodes_.past.push_back(-0.5 * (squares + r_ * kLogTwoPi));
  nodes_.last.push_back(0);
}

Nodes Lattice::restarted(std::span<const std::size_t> chosen) const {
  Nodes copies{{}, {}, {}, std::vector<double>(chosen.size())};
  for (const std::size_t n : chosen) {
    const std::span z = std::span(nodes_.variates).subspan(n * r_, r_);
    copies.variates.insert(copies.variates.end(), z.begin(), z.end());
    copies.past.push_back(
        -0.5 * (std::inner_product(z.begin(), z.end(), z.begin(), 0.0) + r_ * kLogTwoPi));
  }
  return copies;
}

bool Lattice::grow() {
  for (std::size_t known = 0; known < nodes_.size();) {
    if (nodes_.size() > kMostNodes) return false;
    known = nodes_.size();
    const double least = peak() - depth_;
    for (std::size_t n = 0; n < known; ++n) {
      if (is_surrounded_[n] || !(log_weight(n) > least)) continue;
      is_surrounded_[n] = true;
      for (int k = 0; k < 2 * r_; ++k) {
        Site place = places_[n];
        place[k / 2] += k % 2 == 0 ? 1 : -1;
        add(place);
      }
    }
    if (rows_ > 0) carrier_.carry(nodes_, known, 0, rows_);
  }
  return true;
}

// With D(u) = 2 f(k) - f(k + u) - f(k - u): H_ii = D(e_i), and 2 H_ij = D(e_i + e_j) - H_ii - H_jj.
// That is exact for a normal law, however coarse the lattice.
Small Lattice::curvature() const {
  constexpr double kBulk = 0.01;  // Of the highest weight.
  const auto [chosen, weights] = heavier_than(kBulk);
  Small sums{};
  Small totals{};
  for (std::size_t k = 0; k < chosen.size(); ++k) {
    const auto drop = [&, n = chosen[k]](int i, int j) {
      double sum = 2 * log_weight(n);
      for (const int side : {-1, 1}) {
        Site place = places_[n];
        place[i] += side;
        if (j != i) place[j] += side;
        const std::ptrdiff_t other = find(place);
        sum -= other < 0 ? kMissing : log_weight(other);
      }
      return sum;
    };
    std::array<double, kMostVariates> own{};
    for (int i = 0; i < r_; ++i) {
      own[i] = drop(i, i);
      for (int j = 0; j <= i; ++j) {
        const double entry = j == i ? own[i] : (drop(i, j) - own[i] - own[j]) / 2;
        if (!std::isfinite(entry)) continue;
        sums[i][j] += weights[k] * entry;
        totals[i][j] += weights[k];
      }
    }
  }
  for (int i = 0; i < r_; ++i) {
    // Between two nodes that have no weight, the law is narrower than a step.
    if (totals[i][i] == 0) sums[i][i] = 1 / square(kLeastFineness);
    for (int j = 0; j <= i; ++j) sums[j][i] = sums[i][j] /= totals[i][j] > 0 ? totals[i][j] : 1;
  }
  return sums;
}

// With ρ² H = L Lᵀ, the new steps are B L⁻ᵀ Q for a rotation Q, and an old place k lies at Qᵀ Lᵀ k.
bool Lattice::lay_again(const Small& curvature, double fineness) {
  constexpr double kLeastPivot = 0.5;  // No step grows by more than its reciprocal's root.
  constexpr double kDeeper = 3;        // A lesser mode's top may lie so far above its nodes.
  Small lower{};
  Small inverse{};
  for (int i = 0; i < r_; ++i) {
    for (int j = 0; j <= i; ++j) {
      const double rest =
          square(fineness) * curvature[i][j] -
          std::inner_product(lower[i].begin(), lower[i].begin() + j, lower[j].begin(), 0.0);
      lower[i][j] = j < i ? rest / lower[j][j] : std::sqrt(std::max(rest, kLeastPivot));
    }
    for (int j = 0; j <= i; ++j) {
      double rest = i == j ? 1 : 0;
      for (int k = j; k < i; ++k) rest -= lower[i][k] * inverse[k][j];
      inverse[i][j] = rest / lower[i][i];
    }
    log_volume_ -= std::log(lower[i][i]);
  }
  const Small turn = askew(r_);
  const Small map = transposed(product(r_, lower, turn));
  const auto [chosen, weights] = heavier_than(std::exp(-depth_ - kDeeper));
  const std::size_t top = chosen[std::ranges::max_element(weights) - weights.begin()];
  std::copy_n(&nodes_.variates[top * r_], r_, origin_.begin());
  basis_ = product(r_, basis_, product(r_, transposed(inverse), turn));
  const std::vector<Site> old = std::exchange(places_, {});
  nodes_ = {};
  is_surrounded_.clear();
  std::ranges::fill(table_, -1);
  for (const std::size_t n : chosen) {
    Site place{};
    for (int i = 0; i < r_; ++i) {
      double sum = 0;
      for (int j = 0; j < r_; ++j) sum += map[i][j] * (old[n][j] - old[top][j]);
      place[i] = static_cast<int>(std::lround(sum));
    }
    add(place);
  }
  carrier_.carry(nodes_, 0, 0, rows_);
  return grow();
}

void Lattice::advance() {
  carrier_.carry(nodes_, 0, rows_, rows_ + 1);
  ++rows_;
  power_ = 0;
}

Status Lattice::update(bool is_wanted) {
  constexpr int kMostLayings = 60;  // Each may narrow the law threefold.
  // A lattice that only keeps track is laid coarser, and lasts longer.
  constexpr double kLaidForTracking = 0.8;
  const double tracking = std::max(0.5 * fineness_, 1.2 * kLeastFineness);
  for (int layings = 0; layings < kMostLayings; ++layings) {
    const double reached = std::exchange(power_, 1);
    if (peak() == -kInfinity)
      return fault() == Status::kOk ? Status::kImpossibleObservation : fault();
    Small own{};
    for (double rise = 1 - reached;; rise /= 4) {
      power_ = rise == 1 - reached ? 1 : reached + rise;
      if (!grow()) return Status::kUnresolved;
      own = curvature();
      if (fineness_of(r_, own) >= kLeastFineness || rise <= kEpsilon) break;
    }
    const bool is_whole = power_ == 1;
    if (is_whole && fineness_of(r_, own) >= (is_wanted ? fineness_ : tracking)) return fault();
    if (!lay_again(own, kMargin * fineness_ * (is_whole && is_wanted ? 1 : kLaidForTracking)))
      break;
  }
  return Status::kUnresolved;
}

// A node at which the model has no value is given no weight, if its neighbours have next to none.
Status Lattice::fault() const {
  constexpr double kNegligible = 1e-4;  // Of the highest weight.
  const double least = peak() + std::log(kNegligible);
  for (std::size_t n = 0; n < nodes_.size(); ++n) {
    if (nodes_.past[n] + nodes_.last[n] < kInfinity) continue;
    for (int k = 0; k < 2 * r_; ++k) {
      const std::ptrdiff_t other = neighbour(n, k / 2, k % 2 == 0 ? 1 : -1);
      if (other >= 0 && log_weight(other) >= least)
        return std::isnan(nodes_.past[n]) ? Status::kDynamicsNotFinite : Status::kSensorNotFinite;
    }
  }
  return Status::kOk;
}

}  // namespace momenta::detail::lattice
