#include "src/methods/lattice/laws.hpp"

#include "kernels/pieces/piece.hpp"
#include "src/methods/pieces/piece_law.hpp"

namespace momenta::detail::lattice {
namespace {

constexpr double kBumpVariance = 0.2;  ///< s²

}  // namespace

NodeLaw::NodeLaw(const Lattice& lattice) : lattice_(lattice) {
  constexpr double kNegligible = 1e-16;
  std::tie(nodes_, weights_) = lattice.heavier_than(kNegligible);
}

void NodeLaw::write_moments(std::span<const double> states, std::span<double> mean,
                            std::span<double> covariance) const {
  const std::size_t d = mean.size();
  const double* origin = &states[nodes_[0] * d];  // A state that all nodes share keeps its bits.
  std::ranges::fill(mean, 0.0);
  std::ranges::fill(covariance, 0.0);
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    for (std::size_t i = 0; i < d; ++i)
      mean[i] += weights_[k] * (states[nodes_[k] * d + i] - origin[i]);
  }
  for (std::size_t i = 0; i < d; ++i) mean[i] += origin[i];
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    const double* x = &states[nodes_[k] * d];
    for (std::size_t i = 0; i < d; ++i) {
      for (std::size_t j = 0; j < d; ++j)
        covariance[i * d + j] += weights_[k] * ((x[i] - mean[i]) * (x[j] - mean[j]));
    }
  }
}

NodeLaw::Sides NodeLaw::sides_of(std::size_t node, int axis) const {
  constexpr double kFarthest = 0.7;  // In steps. A steeper slope is a cliff's.
  const std::ptrdiff_t low = lattice_.neighbour(node, axis, -1);
  const std::ptrdiff_t high = lattice_.neighbour(node, axis, 1);
  const double rise =
      low < 0 || high < 0 ? kMissing : lattice_.log_weight(high) - lattice_.log_weight(low);
  if (!std::isfinite(rise)) return {0, node, node};
  return {std::clamp(kBumpVariance * rise / 4, -kFarthest, kFarthest), std::size_t(low),
          std::size_t(high)};
}

// m = x + J δ + s² Δx / 2, and P = s² J Jᵀ. What that leaves wrong in each state's mean and
// variance is then put right by a shift and a scale.
Distribution NodeLaw::distribution(std::span<const double> states, int order,
                                   std::span<const StateWalls> walls) const {
  // With more variates, the light nodes are most of all.
  const double least_weight = lattice_.variates() <= 2 ? 1e-14 : 1e-7;
  const int d = static_cast<int>(walls.size());
  const int size = pieces::piece_size(d);
  std::vector<double> stored{0, 0};
  const auto piece_at = [&](std::size_t at) {
    return pieces::Piece<Span<double>>{d, {&stored[at], Extent(size)}};
  };
  std::vector<double> slope(d);
  double total = 0;
  for (std::size_t k = 0; k < nodes_.size(); ++k) {
    if (weights_[k] < least_weight) continue;
    stored.resize(stored.size() + size);
    ++stored[1];
    const auto piece = piece_at(stored.size() - size);
    const double* x = &states[nodes_[k] * d];
    total += piece.weight() = weights_[k];
    pieces::copy(x, d, piece.means());
    for (int axis = 0; axis < lattice_.variates(); ++axis) {
      const auto [shift, low, high] = sides_of(nodes_[k], axis);
      for (int i = 0; i < d; ++i) {
        slope[i] = (states[high * d + i] - states[low * d + i]) / 2;
        piece.mean(i) += shift * slope[i] + kBumpVariance * (slope[i] + states[low * d + i] - x[i]);
      }
      pieces::each_pair(d, [&](int i, int j, int at) {
        piece.seconds()[at] += kBumpVariance * slope[i] * slope[j];
      });
    }
  }
  for (std::size_t at = 2; at < stored.size(); at += size) stored[at] /= total;
  const Distribution rough = pieces::stored_pieces(order, walls, stored.data());
  const StoredLaw& found = StoredLaw::of(rough);
  std::vector<double> mean(d);
  std::vector<double> covariance(d * d);
  write_moments(states, mean, covariance);
  for (int i = 0; i < d; ++i) {
    const double variance = found.covariance[i * d + i];
    slope[i] = variance > 0 ? std::sqrt(covariance[i * d + i] / variance) : 1;
  }
  for (std::size_t at = 2; at < stored.size(); at += size) {
    const auto piece = piece_at(at);
    for (int i = 0; i < d; ++i)
      piece.mean(i) = mean[i] + slope[i] * (piece.mean(i) - found.mean[i]);
    pieces::each_pair(d, [&](int i, int j, int n) { piece.seconds()[n] *= slope[i] * slope[j]; });
  }
  return pieces::stored_pieces(order, walls, stored.data());
}

Nodes NodeLaw::draw(std::size_t count, RandomStream& random) const {
  std::vector<double> sums(weights_.size());
  std::partial_sum(weights_.begin(), weights_.end(), sums.begin());
  std::vector<std::size_t> chosen(count);
  for (std::size_t& node : chosen) node = nodes_[random.choose(sums)];
  Nodes drawn = lattice_.restarted(chosen);
  const int r = lattice_.variates();
  for (std::size_t k = 0; k < count; ++k) {
    for (int axis = 0; axis < r; ++axis) {
      const double step =
          sides_of(chosen[k], axis).shift + std::sqrt(kBumpVariance) * random.normal();
      for (int i = 0; i < r; ++i) drawn.variates[k * r + i] += lattice_.basis()[i][axis] * step;
    }
  }
  return drawn;
}

}  // namespace momenta::detail::lattice
