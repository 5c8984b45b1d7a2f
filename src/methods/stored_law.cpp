#include "src/methods/stored_law.hpp"

#include <array>
#include <cmath>
#include <map>
#include <mutex>
#include <numbers>

#include "kernels/kalman/factored_law.hpp"
#include "kernels/pieces/piece.hpp"
#include "kernels/scalar/normal_quantile.hpp"
#include "momenta/more_laws.hpp"
#include "src/methods/kalman/normal_law.hpp"
#include "src/methods/mesh/mesh_law.hpp"
#include "src/methods/moments/hermite_law.hpp"
#include "src/methods/pieces/piece_law.hpp"
#include "src/methods/validation.hpp"
#include "src/program/hermite_tables.hpp"
#include "src/program/ranges.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
std::vector<double> StoredLaw::sample(std::size_t count, RandomStream& random) const {
  std::vector<double> all = states == 1 ? StoredLaw::draw(count, random) : draw(count, random);
  for (std::size_t at = 0; at < all.size() && !walls.empty(); ++at) {
    const StateWalls& own = walls[at % states];
    all[at] = own.is_circle ? wrapped(all[at]) : own.clamped(all[at]);
  }
  return all;
}

std::vector<double> StoredLaw::draw(std::size_t count, RandomStream& random) const {
  const std::vector<Bell> bells = marginal(0);
  std::vector<double> sums;
  sums.reserve(bells.size());
  for (const Bell& bell : bells)
    sums.push_back((sums.empty() ? 0 : sums.back()) + max(bell.weight, 0.0));
  std::vector<double> all(count);
  for (double& x : all) {
    const Bell& bell = bells[random.choose(sums)];
    x = bell.mean + bell.width * random.normal();
  }
  return all;
}

double cdf_of(std::span<const Bell> bells, double y) {
  double sum = 0;
  for (const auto& [weight, mean, width] : bells)
    sum += weight * (width > 0 ? normal_cdf((y - mean) / width) : y >= mean ? 1 : 0);
  return min(sum, 1.0);
}

std::vector<StateWalls> each_of(const Walls& walls, int states) {
  std::vector<StateWalls> all(states);
  for (int i = 0; i < states; ++i)
    all[i] = {walls.lower[i], walls.upper[i], {}, walls.is_circle(i)};
  return all;
}

Distribution restore_law(int order, std::span<const StateWalls> own_walls,
                         std::span<const double> numbers) {
  const auto states = static_cast<int>(own_walls.size());
  const Walls walls = states <= kMaxStates ? walls_of(own_walls) : Walls{};
  check_order(states, order);
  const std::span<const double> stored = numbers.subspan(std::min<std::size_t>(numbers.size(), 1));
  const auto is = [&](LawKind kind, double size) {
    return static_cast<double>(stored.size()) == size && numbers[0] == static_cast<double>(kind);
  };
  if (is(LawKind::kNormal, factored_size(states))) return stored_normal(states, order, stored);
  if (states == 1 && !stored.empty() && is(LawKind::kMesh, 3 * std::floor(stored.size() / 3.0))) {
    if (Distribution law = restore_mesh(order, walls, stored); !law.empty()) return law;
  }
  if (states <= kMaxStates && stored.size() > 2) {
    const Shape shape = shape_of(states, order);
    if (is(LawKind::kMoments, shape.law_size()))
      return stored_distributions(shape, walls, stored, stored.size())[0];
  }
  if (states <= kMaxPieceStates && stored.size() > 2 &&
      is(LawKind::kPieces, 2 + stored[1] * pieces::piece_size(states)))
    return pieces::stored_pieces(order, own_walls, stored.data());
  refuse("the stored distribution is damaged");
}

const std::vector<double>& normal_points(int states, int count) {
  // The golden ratio and the roots of primes, of which no short sum of multiples is whole.
  constexpr std::array<double, kMaxPieceStates> kPrimes{0,  5,  2,  3,  7,  11, 13, 17,
                                                        19, 23, 29, 31, 37, 41, 43, 47};
  const auto step = [&](int i) {
    return i == 1 ? std::numbers::phi - 1 : std::fmod(std::sqrt(kPrimes[i]), 1.0);
  };
  static std::mutex lock;
  static std::map<std::pair<int, int>, std::vector<double>> tables;
  const std::lock_guard guard(lock);
  std::vector<double>& points = tables[{states, count}];
  for (int k = static_cast<int>(points.size()) / states; k < count; ++k) {
    for (int i = 0; i < states; ++i)
      points.push_back(
          normal_quantile(i == 0 ? (k + 0.5) / count : std::fmod((k + 0.5) * step(i), 1.0)));
  }
  return points;
}

}  // namespace momenta::detail
