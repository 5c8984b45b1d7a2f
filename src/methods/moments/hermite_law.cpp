#include "src/methods/moments/hermite_law.hpp"

#include <cmath>
#include <mutex>
#include <numeric>

#include "src/formula/series.hpp"
#include "src/program/hermite_tables.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

void HermiteLaw::place(double* z) const {
  for (int i = states - 1; i >= 0; --i)
    z[i] = mean[i] + std::inner_product(z, z + i + 1, factor.begin() + i * states, 0.0);
}

namespace {

constexpr QuadratureOptions kOnThisThread{
    Frame::kWhitened, Repair::kLowerOrder, {Backend::kCpu, 1}};

/// Throws InvalidArgument if the moments were those of no distribution.
const KernelMixture& sound(const KernelMixture& mixture) {
  if (mixture.rule.status != Status::kOk)
    refuse("the distribution has no quadrature: ", describe(mixture.rule.status));
  return mixture;
}

/// In the coordinates z.
KernelMixture mixture(const HermiteLaw& law, bool deconvolved) {
  return sound(
      mixtures(shape_of(law.states, law.order), law.moments, deconvolved, kOnThisThread)[0]);
}

std::vector<Bell> bells_of(const KernelMixture& kernels, double mean, double deviation) {
  std::vector<Bell> bells(sound(kernels).rule.nodes.size());
  const double width = std::sqrt(kernels.variance) * deviation;
  for (std::size_t q = 0; q < bells.size(); ++q)
    bells[q] = {kernels.rule.weights[q], mean + deviation * kernels.rule.nodes[q], width};
  return bells;
}

/// The law of direction·x. Its Hermite moments are those of z with θ = t a, for the unit vector a
/// along factorᵀ direction.
HermiteLaw project(const HermiteLaw& law, const std::vector<double>& direction,
                   const std::vector<int>& exponents) {
  const int d = law.states;
  std::vector<double> along(d);
  for (int i = 0; i < d; ++i) {
    for (int j = 0; j <= i; ++j) along[j] += direction[i] * law.factor[i * d + j];
  }
  const double length =
      std::sqrt(std::inner_product(along.begin(), along.end(), along.begin(), 0.0));
  HermiteLaw line{1,
                  law.order,
                  {std::inner_product(direction.begin(), direction.end(), law.mean.begin(), 0.0)},
                  {length},
                  std::vector<double>(2 * law.order)};
  for (std::size_t k = 0; k < law.moments.size(); ++k) {
    double term = law.moments[k];
    int degree = 0;
    for (int i = 0; i < d; ++i) {
      const double share = length > 0 ? along[i] / length : 0;
      for (int n = 0; n < exponents[k * d + i] && share != 1; ++n) term *= share;
      degree += exponents[k * d + i];
    }
    line.moments[degree] += term;
  }
  return line;
}

/// Neighbouring rows' laws. Whoever wants one's marginal mostly wants all, and they fill the lanes.
class Neighbours {
 public:
  static constexpr std::size_t kMost = 64;

  explicit Neighbours(const Shape& shape) : exponents(HermiteTables::of(shape).exponents) {
    laws.reserve(kMost);
  }

  std::vector<Bell> marginal(std::size_t index, int state) {
    Marginals& own = marginals_[state];
    std::call_once(own.made, [&] {
      std::vector<double> direction(laws[0].states);
      direction[state] = 1;
      std::vector<double> moments;
      for (const HermiteLaw& law : laws) {
        const HermiteLaw line = project(law, direction, exponents);
        moments.insert(moments.end(), line.moments.begin(), line.moments.end());
        own.deviations.push_back(line.factor[0]);
      }
      own.kernels = mixtures(shape_of(1, laws[0].order), moments, true, kOnThisThread);
    });
    return bells_of(own.kernels[index], laws[index].mean[state], own.deviations[index]);
  }

  const std::vector<int>& exponents;
  std::vector<HermiteLaw> laws;

 private:
  struct Marginals {
    std::once_flag made;
    std::vector<KernelMixture> kernels;
    std::vector<double> deviations;
  };

  std::array<Marginals, kMaxStates> marginals_;
};

class StoredMoments : public StoredLaw {
 public:
  StoredMoments(const Shape& shape, const double* stored, std::shared_ptr<Neighbours> neighbours)
      : neighbours_(std::move(neighbours)),
        index_(neighbours_->laws.size()),
        law_(neighbours_->laws.emplace_back()) {
    const auto take = [&](int count) {
      stored += count;
      return std::vector<double>(stored - count, stored);
    };
    states = shape.states;
    order = shape.order;
    mean = take(states);
    covariance = take(states * states);
    law_ = {states, order, mean, take(states * states), take(shape.moments)};
  }

  std::vector<double> moments(const std::vector<double>& centre,
                              const std::vector<double>& scale) const override {
    const int degree = 2 * order - 1;
    ExpressionMatrix scaled(states, std::vector<Expression>(states));
    Series cumulants;
    for (int i = 0; i < states; ++i) {
      for (int j = 0; j <= i; ++j)
        scaled[i][j] = law_.factor[i * states + j] / (scale.empty() ? 1 : scale[i]);
      cumulants.add(Exponents::unit(i) + Exponents::unit(i), 0.5);
    }
    cumulants = cumulants.transformed(scaled);
    if (centre.empty())
      cumulants += Series::linear(std::vector<Expression>(mean.begin(), mean.end()));

    const std::vector<Exponents> exponents = graded_exponents(states, degree);
    Series own;
    for (std::size_t k = 0; k < exponents.size(); ++k) own.add(exponents[k], law_.moments[k]);
    const Series series =
        cumulants.exponential(states, degree).times(own.transformed(scaled), degree);
    std::vector<double> values;
    values.reserve(exponents.size());
    for (const Exponents& n : exponents) values.push_back(Graph::scale(series[n]) * n.factorial());
    return values;
  }

  std::vector<double> numbers() const override {
    std::vector<double> all{static_cast<double>(LawKind::kMoments)};
    for (const std::vector<double>& part : {mean, covariance, law_.factor, law_.moments})
      all.insert(all.end(), part.begin(), part.end());
    return all;
  }

  Rule rule() const override {
    Rule result = mixture(law_, false).rule;
    for (std::size_t at = 0; at < result.nodes.size(); at += states) law_.place(&result.nodes[at]);
    return result;
  }

  std::vector<Bell> along(const std::vector<double>& direction) const override {
    const HermiteLaw line = project(law_, direction, neighbours_->exponents);
    return bells_of(mixture(line, true), line.mean[0], line.factor[0]);
  }

  std::vector<Bell> marginal(int state) const override {
    return neighbours_->marginal(index_, state);
  }

  /// Points from a wider Gaussian, weighted by the kernel mixture's density.
  Rule scatter() const override {
    constexpr double kWidth = 1.5;  // In deviations. Wider than the law, so weights stay bounded.
    constexpr double kNegligible = 1e-9;
    const KernelMixture kernels = mixture(law_, true);
    const std::vector<double>& points = normal_points(states, states == 1 ? 2048 : 8192);
    Rule scattered;
    for (const double* point = points.data(); point != points.data() + points.size();
         point += states) {
      const double proposal = std::inner_product(point, point + states, point, 0.0);
      SmallVector<double> z{};
      for (int i = 0; i < states; ++i) z[i] = kWidth * point[i];
      double weight = 0;
      for (std::size_t q = 0; q < kernels.rule.weights.size(); ++q) {
        if (!(std::abs(kernels.rule.weights[q]) > kNegligible)) continue;
        double distance = 0;
        for (int i = 0; i < states; ++i)
          distance += square(z[i] - kernels.rule.nodes[q * states + i]);
        weight +=
            kernels.rule.weights[q] * std::exp(0.5 * (proposal - distance / kernels.variance));
      }
      if (!(weight > kNegligible)) continue;
      law_.place(z.data());
      scattered.weights.push_back(weight);
      scattered.nodes.insert(scattered.nodes.end(), z.begin(), z.begin() + states);
    }
    return scattered;
  }

 private:
  /// Some kernels have negative weights. So a draw from the others is kept with the chance of the
  /// whole density over theirs.
  std::vector<double> draw(std::size_t count, RandomStream& random) const override {
    const KernelMixture kernels = mixture(law_, true);
    const std::vector<double>& weights = kernels.rule.weights;
    std::vector<double> sums;
    sums.reserve(weights.size());
    for (const double weight : weights)
      sums.push_back((sums.empty() ? 0 : sums.back()) + max(weight, 0.0));
    std::vector<double> all;
    while (all.size() < count * states) {
      const double* node = &kernels.rule.nodes[random.choose(sums) * states];
      SmallVector<double> z{};
      for (int i = 0; i < states; ++i)
        z[i] = node[i] + std::sqrt(kernels.variance) * random.normal();
      double whole = 0;
      double positive = 0;
      for (std::size_t q = 0; q < weights.size() && kernels.variance > 0; ++q) {
        double distance = 0;
        for (int i = 0; i < states; ++i)
          distance += square(z[i] - kernels.rule.nodes[q * states + i]);
        const double term = weights[q] * std::exp(-0.5 * distance / kernels.variance);
        whole += term;
        positive += max(term, 0.0);
      }
      if (random.uniform() * positive > whole) continue;
      law_.place(z.data());
      all.insert(all.end(), z.begin(), z.begin() + states);
    }
    return all;
  }

  std::shared_ptr<Neighbours> neighbours_;
  std::size_t index_;
  HermiteLaw& law_;
};

}  // namespace

std::vector<Distribution> stored_distributions(const Shape& shape, const Walls& walls,
                                               std::span<const double> stored, std::size_t stride) {
  std::vector<Distribution> all(stored.size() / stride);
  std::shared_ptr<Neighbours> neighbours;
  for (std::size_t k = 0; k < all.size(); ++k) {
    const double* own = &stored[k * stride];
    if (std::isnan(*own)) continue;
    if (neighbours == nullptr || neighbours->laws.size() == Neighbours::kMost)
      neighbours = std::make_shared<Neighbours>(shape);
    const auto law = std::make_shared<StoredMoments>(shape, own, neighbours);
    law->walls = each_of(walls, shape.states);
    all[k] = Distribution(law);
  }
  return all;
}

}  // namespace momenta::detail
