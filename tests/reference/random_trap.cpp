#include "tests/reference/random_trap.hpp"

#include <cmath>
#include <functional>
#include <numbers>
#include <numeric>
#include <random>
#include <sstream>

namespace momenta::reference {
namespace {

// Every number that a model has is a whole multiple of the gap, so a box ends on the edge of a
// cell.
constexpr double kTrapGap = 0.01;
constexpr int kTrapNodes = 4800;

double trap_node(int i) { return (i + 0.5 - 0.5 * kTrapNodes) * kTrapGap; }

using Masses = std::vector<double>;

template <class... Parts>
std::string joined(const Parts&... parts) {
  std::ostringstream text;
  (text << ... << parts);
  return text.str();
}

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : generator_(seed) {}

  double uniform() { return (static_cast<double>(generator_() >> 11) + 0.5) * 0x1p-53; }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }
  int pick(int count) { return static_cast<int>(uniform() * count); }
  double between(double low, double high) {
    return std::round(std::lerp(low, high, uniform()) / kTrapGap) * kTrapGap;
  }
  double count(double rate) {
    double found = 0;
    for (double time = -std::log(uniform()); time < rate; time -= std::log(uniform())) ++found;
    return found;
  }

 private:
  std::mt19937_64 generator_;
};

/// One part of a step: with this weight, x goes to a normal law about move(x).
struct TrapKernel {
  double weight;
  std::function<double(double)> move;
  double deviation;

  /// Calls visit(node, chance). The density on an even grid obeys a recurrence.
  template <class Visit>
  void each_target(int from, Visit visit) const {
    const double mean = move(trap_node(from));
    const int middle =
        std::clamp<int>(std::lround(mean / kTrapGap) + kTrapNodes / 2, 0, kTrapNodes - 1);
    const double step = kTrapGap / deviation;
    for (const int side : {1, -1}) {
      const int first = side > 0 ? middle : middle - 1;
      const double z = (trap_node(first) - mean) / deviation;
      double chance = weight * step * std::exp(-0.5 * z * z) / std::sqrt(2 * std::numbers::pi);
      double ratio = std::exp(-side * z * step - 0.5 * step * step);
      const double bend = std::exp(-step * step);
      for (int i = first; i >= 0 && i < kTrapNodes && chance > 1e-150; i += side) {
        visit(i, chance);
        chance *= ratio;
        ratio *= bend;
      }
    }
  }
};

struct TrapDynamics {
  std::string text;
  int substeps = 1;
  std::vector<TrapKernel> kernels;
};

TrapDynamics draw_dynamics(Dice& dice) {
  const double sd = dice.between(0.03, 0.3);
  const auto stay = [](double x) { return x; };
  switch (dice.pick(6)) {
    case 0: return {joined("next x ~ Normal(x, ", sd, "^2)"), 1, {{1, stay, sd}}};
    case 1: {
      const double a = dice.between(0.5, 0.95);
      return {joined("next x ~ Normal(", a, " * x, ", sd, "^2)"),
              1,
              {{1, [=](double x) { return a * x; }, sd}}};
    }
    case 2: {
      const double a = dice.between(-1, 1);
      return {joined("next x ~ Normal(0.9 * x + ", a, " * sin(2 * x), ", sd, "^2)"),
              1,
              {{1, [=](double x) { return 0.9 * x + a * std::sin(2 * x); }, sd}}};
    }
    case 3:
      return {joined("next x ~ Mixture(0.03, Normal(x, 0.25), Normal(x, ", sd, "^2))"),
              1,
              {{0.03, stay, 0.5}, {0.97, stay, sd}}};
    case 4: {  // The mean of a periodic function is exact by the midpoint rule.
      const double sharpness = dice.between(5, 300);
      const double height = dice.between(1, 8);
      double shift = 0;
      for (int k = 0; k < 1000; ++k)
        shift += height *
                 std::exp(-sharpness * square(std::cos(std::numbers::pi * (k + 0.5) / 1000))) /
                 1000;
      return {
          joined("dx = ", height, " * exp(-", sharpness, " * cos(pi * t)^2) * dt + ", sd, " * dW"),
          1,
          {{1, [=](double x) { return x + shift; }, sd}}};
    }
    default: {  // Along the flow, sinh x falls exponentially.
      constexpr int kSubsteps = 12;
      const double rate = dice.between(0.3, 1.5);
      const double noise = sd + 0.15;
      const double decay = std::exp(-rate / kSubsteps);
      return {joined("dx = -", rate, " * tanh(x) * dt + ", noise, " * dW"),
              kSubsteps,
              {{-1, [=](double x) { return std::asinh(std::sinh(x) * decay); },
                noise / std::sqrt(kSubsteps)}}};
    }
  }
}

struct TrapSensor {
  std::string law;
  std::function<double(double y, double x)> log_density;
  std::function<double(double x, Dice&)> draw;
};

TrapSensor normal_sensor(const std::string& signal, const std::function<double(double)>& f,
                         double sd) {
  return {joined("Normal(", signal, ", ", sd, "^2)"),
          [=](double y, double x) {
            return -0.5 * (square((y - f(x)) / sd) + std::log(2 * std::numbers::pi * sd * sd));
          },
          [=](double x, Dice& dice) { return f(x) + sd * dice.normal(); }};
}

TrapSensor count_sensor(const std::string& rate, const std::function<double(double)>& f) {
  return {joined("Poisson(", rate, ")"),
          [=](double y, double x) { return y * std::log(f(x)) - f(x) - std::lgamma(y + 1); },
          [=](double x, Dice& dice) { return dice.count(std::min(f(x), 300.0)); }};
}

/// A feature lies near `place`.
TrapSensor draw_sensor(Dice& dice, double place) {
  const double width = dice.between(0.08, 0.5);
  const double sd = dice.between(0.1, 0.6);
  const std::string bump_text = joined("exp(-((x - (", place, ")) / ", width, ")^2)");
  const auto bump = [=](double x) { return std::exp(-square((x - place) / width)); };
  switch (dice.pick(9)) {
    case 0:
      return normal_sensor(
          "3 * " + bump_text, [=](double x) { return 3 * bump(x); }, 2 * sd);
    case 1:
      return count_sensor("0.1 + 10 * " + bump_text, [=](double x) { return 0.1 + 10 * bump(x); });
    case 2: {
      const auto chance = [=](double x) { return std::abs(x - place) < width ? 0.95 : 0.02; };
      return {joined("Bernoulli(where(abs(x - (", place, ")) < ", width, ", 0.95, 0.02))"),
              [=](double y, double x) { return std::log(y > 0 ? chance(x) : 1 - chance(x)); },
              [=](double x, Dice& own) { return own.uniform() < chance(x) ? 1.0 : 0.0; }};
    }
    case 3: {
      const double rate = dice.between(0.5, 3);
      return normal_sensor(
          joined("sin(", rate, " * x)"), [=](double x) { return std::sin(rate * x); }, sd);
    }
    case 4:
      return normal_sensor(
          "x^2 / 4", [](double x) { return x * x / 4; }, sd);
    case 5: return count_sensor("exp(x / 2)", [](double x) { return std::exp(x / 2); });
    case 6:
      return normal_sensor(
          "x", [](double x) { return x; }, sd);
    case 7:
      return normal_sensor(
          joined("tanh(x - (", place, "))"), [=](double x) { return std::tanh(x - place); }, sd);
    default: {
      const double freedom = 1 + dice.pick(5);
      const double scale = sd / 2;
      const double constant = std::lgamma((freedom + 1) / 2) - std::lgamma(freedom / 2) -
                              0.5 * std::log(freedom * std::numbers::pi) - std::log(scale);
      return {joined("StudentT(", freedom, ", x, ", scale, ")"),
              [=](double y, double x) {
                return constant - (freedom + 1) / 2 * std::log1p(square((y - x) / scale) / freedom);
              },
              [=](double x, Dice& own) { return x + scale * own.normal(); }};
    }
  }
}

/// Strang's splitting for a kernel whose weight is -1: its `move` is a whole substep's flow, and
/// half of the noise comes before that and half after.
Masses moved(const std::vector<TrapKernel>& kernels, const Masses& from, bool back) {
  if (kernels[0].weight < 0) {
    const double half = kernels[0].deviation / std::numbers::sqrt2;
    const std::vector<TrapKernel> noise{{1, [](double x) { return x; }, half}};
    const std::vector<TrapKernel> flow{{1, kernels[0].move, half}};
    return moved(back ? noise : flow, moved(back ? flow : noise, from, back), back);
  }
  Masses to(kTrapNodes);
  for (int j = 0; j < kTrapNodes; ++j) {
    for (const TrapKernel& kernel : kernels) {
      if (back) kernel.each_target(j, [&](int i, double chance) { to[j] += chance * from[i]; });
      if (!back && from[j] > 0)
        kernel.each_target(j, [&](int i, double chance) { to[i] += chance * from[j]; });
    }
  }
  for (double& mass : to) mass = mass > 1e-150 ? mass : 0;
  return to;
}

/// Returns the total that they had.
double normalise(Masses& masses) {
  const double total = std::reduce(masses.begin(), masses.end());
  for (double& mass : masses) mass = mass > 1e-150 * total ? mass / total : 0;
  return total;
}

void record(Estimates& estimates, std::size_t row, const Masses& masses) {
  double mean = 0;
  double variance = 0;
  for (int i = 0; i < kTrapNodes; ++i) mean += masses[i] * trap_node(i);
  for (int i = 0; i < kTrapNodes; ++i) variance += masses[i] * square(trap_node(i) - mean);
  estimates.means[row] = mean;
  estimates.covariances[row] = variance;
}

}  // namespace

RandomTrap::RandomTrap(std::uint64_t seed) {
  Dice dice(seed);
  const double prior = dice.pick(3) == 0 ? dice.between(2, 3.5) : dice.between(0.3, 1.2);
  double x = prior * dice.normal() * (dice.pick(5) == 0 ? 2 : 1);
  x = std::clamp(x, -9.0, 9.0);
  const TrapDynamics dynamics = draw_dynamics(dice);
  const TrapSensor sensor = draw_sensor(dice, dice.between(x - 0.3, x + 0.3));
  const bool is_bounded = dice.pick(4) == 0;  // Far from any mass, but it takes another path.
  text = joined("state x ", is_bounded ? "in [-40, 40] " : "", "~ Normal(0, ", prior, "^2)\n",
                dynamics.text, "\nobserve y ~ ", sensor.law, "\n");

  const int rows = 3 + dice.pick(7);
  const int shift_row = dice.pick(3) == 0 ? dice.pick(rows) : -1;
  const int outlier_row = dice.pick(4) == 0 ? dice.pick(rows) : -1;
  data.offsets = {0, static_cast<std::size_t>(rows)};
  for (int k = 0; k < rows; ++k) {
    const TrapKernel usual = dynamics.kernels.back();
    for (int j = 0; j < dynamics.substeps; ++j) x = usual.move(x) + usual.deviation * dice.normal();
    if (k == shift_row) x += dice.between(-3, 3);
    data.times.push_back(k + 1);
    const double seen = x + (k == outlier_row ? dice.between(-2, 2) : 0);
    data.observations.push_back(dice.pick(12) == 0 ? kMissing : sensor.draw(seen, dice));
  }

  filtered = smoothed = Estimates(rows, 1);
  std::vector<Masses> laws;
  std::vector<Masses> likelihoods;
  Masses law(kTrapNodes);
  for (int i = 0; i < kTrapNodes; ++i) law[i] = std::exp(-0.5 * square(trap_node(i) / prior));
  normalise(law);
  for (int k = 0; k < rows; ++k) {
    for (int j = 0; j < dynamics.substeps; ++j) law = moved(dynamics.kernels, law, false);
    Masses& likelihood = likelihoods.emplace_back(kTrapNodes, 1);
    const double y = data.observations[k];
    for (int i = 0; i < kTrapNodes && !std::isnan(y); ++i)
      law[i] *= likelihood[i] = std::exp(sensor.log_density(y, trap_node(i)));
    filtered.log_likelihoods[k] = smoothed.log_likelihoods[k] = std::log(normalise(law));
    is_sound = is_sound && law.front() + law.back() < 1e-7 && filtered.log_likelihoods[k] > -250;
    record(filtered, k, laws.emplace_back(law));
  }
  Masses future(kTrapNodes, 1);
  for (int k = rows; k-- > 0;) {
    for (int i = 0; i < kTrapNodes; ++i) laws[k][i] *= future[i];
    is_sound = is_sound && normalise(laws[k]) > 1e-140;
    record(smoothed, k, laws[k]);
    for (int i = 0; i < kTrapNodes; ++i) future[i] *= likelihoods[k][i];
    normalise(future);
    for (int j = 0; j < dynamics.substeps && k > 0; ++j)
      future = moved(dynamics.kernels, future, true);
  }
}

}  // namespace momenta::reference
