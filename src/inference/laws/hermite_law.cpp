#include "src/inference/laws/hermite_law.hpp"

#include <cmath>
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

/// In the coordinates z. Throws InvalidArgument if the moments are those of no distribution.
KernelMixture mixture(const HermiteLaw& law, bool deconvolved) {
  const QuadratureOptions options{Frame::kWhitened, Repair::kLowerOrder, {Backend::kCpu, 1}};
  KernelMixture result =
      std::move(mixtures(shape_of(law.states, law.order), law.moments, deconvolved, options)[0]);
  if (result.rule.status != Status::kOk)
    refuse("the distribution has no quadrature: ", describe(result.rule.status));
  return result;
}

/// The law of direction·x. Its Hermite moments are those of z with θ = t a, for the unit vector a
/// along factorᵀ direction.
HermiteLaw project(const HermiteLaw& law, const std::vector<double>& direction) {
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
  const std::vector<Exponents> exponents = graded_exponents(d, 2 * law.order - 1);
  for (std::size_t k = 0; k < exponents.size(); ++k) {
    double term = law.moments[k];
    for (int i = 0; i < d; ++i)
      term *= std::pow(length > 0 ? along[i] / length : 0, exponents[k].of[i]);
    line.moments[exponents[k].degree()] += term;
  }
  return line;
}

class StoredMoments : public StoredLaw {
 public:
  StoredMoments(const Shape& shape, const double* stored) {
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

  Rule rule() const override {
    Rule result = mixture(law_, false).rule;
    for (std::size_t at = 0; at < result.nodes.size(); at += states) law_.place(&result.nodes[at]);
    return result;
  }

  std::vector<Bell> along(const std::vector<double>& direction) const override {
    const HermiteLaw line = project(law_, direction);
    KernelMixture kernels = mixture(line, true);
    std::vector<Bell> bells;
    for (std::size_t q = 0; q < kernels.rule.nodes.size(); ++q) {
      line.place(&kernels.rule.nodes[q]);
      bells.push_back({kernels.rule.weights[q], kernels.rule.nodes[q],
                       std::sqrt(kernels.variance * square(line.factor[0]))});
    }
    return bells;
  }

  /// Points from a wider Gaussian, weighted by the kernel mixture's density.
  Rule scatter() const override {
    constexpr double kWidth = 1.5;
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
  HermiteLaw law_;
};

}  // namespace

Distribution stored_distribution(const Shape& shape, const Walls& walls, const double* stored) {
  if (std::isnan(*stored)) return {};
  const auto law = std::make_shared<StoredMoments>(shape, stored);
  law->walls = walls;
  return Distribution(law);
}

}  // namespace momenta::detail
