#include "src/inference/laws/stored_law.hpp"

#include <array>
#include <cmath>
#include <map>
#include <mutex>

#include "momenta/laws.hpp"

namespace momenta::detail {
namespace {

double normal_quantile(double probability) {
  constexpr int kIterations = 40;
  double z = 0;  // From the inflection, Newton's method never overshoots.
  for (int k = 0; k < kIterations; ++k)
    z -= (normal_cdf(z) - probability) / std::exp(Normal(0.0, 1.0).log_density(z));
  return z;
}

}  // namespace

const std::vector<double>& normal_points(int states, int count) {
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
