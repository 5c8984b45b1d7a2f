#include "src/methods/stored_law.hpp"

#include <array>
#include <cmath>
#include <map>
#include <mutex>

#include "kernels/kalman/factored_law.hpp"
#include "kernels/pieces/piece.hpp"
#include "momenta/laws.hpp"
#include "src/methods/kalman/normal_law.hpp"
#include "src/methods/mesh/mesh_law.hpp"
#include "src/methods/moments/hermite_law.hpp"
#include "src/methods/pieces/piece_law.hpp"
#include "src/methods/validation.hpp"
#include "src/program/hermite_tables.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

double normal_quantile(double probability) {
  constexpr int kIterations = 40;  // Enough for the far tail of a million points.
  double z = 0;                    // From the inflection, Newton's method never overshoots.
  for (int k = 0; k < kIterations; ++k)
    z -= (normal_cdf(z) - probability) / std::exp(Normal(0.0, 1.0).log_density(z));
  return z;
}

}  // namespace

double cdf_of(std::span<const Bell> bells, double y) {
  double sum = 0;
  for (const auto& [weight, mean, width] : bells)
    sum += weight * (width > 0 ? normal_cdf((y - mean) / width) : y >= mean ? 1 : 0);
  return min(sum, 1.0);
}

Distribution restore_law(int states, int order, const Walls& walls,
                         std::span<const double> numbers) {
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
    if (is(LawKind::kPieces, 2 + stored[1] * piece_size(states)))
      return stored_pieces(shape, walls, stored.data());
  }
  refuse("the stored distribution is damaged");
}

const std::vector<double>& normal_points(int states, int count) {
  // The fractions of the golden ratio, √2 and √3, which no short sum of multiples makes whole.
  constexpr std::array<double, kMaxStates> kSteps{0, 0.6180339887498949, 0.4142135623730951,
                                                  0.7320508075688772};
  static std::mutex lock;
  static std::map<std::pair<int, int>, std::vector<double>> tables;
  const std::lock_guard guard(lock);
  std::vector<double>& points = tables[{states, count}];
  for (int k = static_cast<int>(points.size()) / states; k < count; ++k) {
    for (int i = 0; i < states; ++i)
      points.push_back(
          normal_quantile(i == 0 ? (k + 0.5) / count : std::fmod((k + 0.5) * kSteps[i], 1.0)));
  }
  return points;
}

}  // namespace momenta::detail
