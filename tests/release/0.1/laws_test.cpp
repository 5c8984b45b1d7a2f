// Functions and laws, ours and a user's, on doubles and inside traced models.
#include "support.hpp"

namespace release::laws {

template <class T>
std::vector<T> formulas(const T& x) {
  T y = x;
  y += 1, y *= 4, y -= x, y /= 2;
  return {y,
          -x + 1 - 3 * x / 2,
          m::abs(-x),
          m::min(x, 0.25),
          m::max(x, 0.25),
          m::floor(x + 2),
          m::sqrt(x),
          m::pow(x, 1.5),
          m::pow(-x, 3),
          m::exp(x),
          m::expm1(x),
          m::log(x),
          m::log1p(x),
          m::sin(x),
          m::cos(x),
          m::tanh(x),
          m::atan(x),
          m::atan2(x, -1.0),
          m::erfc(x),
          m::square(x),
          m::softplus(x),
          m::logistic(x),
          m::log_gamma(x),
          m::where(x < 1 && x <= 0.5 && x > 0 && x >= 0.5, x, 7.0),
          m::where(x == 1 || !(x != 2), x, 7.0)};
}

struct Formula {
  static constexpr int kStates = 1;
  std::size_t which;
  template <class T>
  auto initial(const m::Context<T>& /*c*/) const {
    return m::Point<T, 1>({0.5});
  }
  template <class T>
  auto step(const m::Vector<T, 1>& x, const m::Context<T>& /*c*/) const {
    return m::Point(m::Vector{formulas(x[0])[which]});
  }
  template <class T>
  auto observation(const m::Vector<T, 1>& x, const m::Context<T>& /*c*/) const {
    return m::Normal(x[0], 1);
  }
};

TEST(Laws, Functions) {
  const double e = std::exp(0.5);
  const Values expected{2.75,
                        -0.25,
                        0.5,
                        0.25,
                        0.5,
                        2,
                        std::sqrt(0.5),
                        std::sqrt(0.125),
                        -0.125,
                        e,
                        e - 1,
                        std::log(0.5),
                        std::log(1.5),
                        std::sin(0.5),
                        std::cos(0.5),
                        std::tanh(0.5),
                        std::atan(0.5),
                        pi - std::atan(0.5),
                        std::erfc(0.5),
                        0.25,
                        std::log(1 + e),
                        e / (1 + e),
                        std::log(pi) / 2,
                        0.5,
                        7};
  EXPECT_CLOSE(formulas(0.5), expected, 1e-10);
  Values traced;
  for (std::size_t k = 0; k < expected.size(); ++k)
    traced.push_back(m::simulate(m::make_model(Formula{k}), {.steps = 1}).states.at(0));
  EXPECT_CLOSE(traced, expected, 1e-10);
  constexpr m::Expression kOne = 1;
  const m::Condition condition = kOne > 0;
  static_assert(std::is_same_v<decltype(condition.indicator), m::Expression>);
}

/// A state of one half, give or take 1e-6, seen through the law that `sensor` makes of it.
template <class Sensor>
struct Seen {
  static constexpr int kStates = 1;
  Sensor sensor;
  auto initial(const auto& /*c*/) const { return m::Normal(0.5, 1e-12); }
  auto step(const auto& x, const auto& /*c*/) const { return m::Normal(x[0], 0); }
  auto observation(const auto& x, const auto& /*c*/) const { return sensor(x[0]); }
};
template <class Sensor>
m::Model seen_by(Sensor sensor) {
  return m::make_model(Seen<Sensor>{sensor});
}

struct Expected {
  double y, log_density, below, at_most, mean;
};

/// Checks the density, residual and sample mean of each component, with the others missing.
void expect_components(const m::Model& model, const std::vector<Expected>& all) {
  constexpr std::size_t kDraws = 4000;
  const Values draws = m::simulate(model, {.steps = kDraws}).data.observations;
  ASSERT_EQ(draws.size(), kDraws * all.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    SCOPED_TRACE(i);
    Values y(all.size(), m::kMissing);
    y[i] = all[i].y;
    EXPECT_NEAR(m::filter(model, one_run({1}, y)).log_likelihoods.at(0), all[i].log_density, 1e-5);
    const double pit = m::residuals(model, one_run({1}, y)).at(i);
    EXPECT_TRUE(pit > all[i].below - 1e-4 && pit < all[i].at_most + 1e-4) << pit;
    if (all[i].below < all[i].at_most) {  // A count's is random.
      EXPECT_NE(m::residuals(model, one_run({1}, y), {}, {}, 1).at(i), pit);
    }
    double sum = 0;
    for (std::size_t k = 0; k < kDraws; ++k) sum += draws[k * all.size() + i];
    EXPECT_NEAR(sum / kDraws, all[i].mean, 0.1);
  }
}

struct Fixed {
  double uniform() { return 0.25; }
  double normal() { return 2; }
};

TEST(Laws, BuiltInOnDoublesAndTraced) {
  const auto sensor = [](const auto& x) {
    return m::Independent(m::Normal(x, 2), m::LogNormal(x - 0.5, 0.25), m::StudentT(4, x, 1),
                          m::Poisson(4 * x), m::NegativeBinomial(2 * x, 1), m::Binomial(3, x / 2),
                          m::Binomial(3, m::Logit(x - 0.5)), m::Bernoulli(x / 2),
                          m::Bernoulli(m::Logit(x - 0.5)));
  };
  const double z = phi(std::sqrt(0.5));
  const double t = 0.5 + 5 / std::sqrt(128);
  const std::vector<Expected> all{{1.5, log_normal(1.5, 0.5, 2), z, z, 0.5},
                                  {1, log_normal(0, 0, 0.25), 0.5, 0.5, std::exp(0.125)},
                                  {2.5, std::log(0.375 / std::sqrt(32)), t, t, 0.5},
                                  {1, std::log(2) - 2, std::exp(-2), 3 * std::exp(-2), 2},
                                  {1, std::log(0.25), 0.5, 0.75, 1},
                                  {1, std::log(27.0 / 64), 27.0 / 64, 54.0 / 64, 0.75},
                                  {1, std::log(0.375), 0.125, 0.5, 1.5},
                                  {0, std::log(0.75), 0, 0.75, 0.25},
                                  {1, std::log(0.5), 0.5, 1, 0.5}};
  expect_components(seen_by(sensor), all);
  sensor(0.5).for_each_marginal([&](std::size_t i, const auto& law) {
    Fixed random;
    EXPECT_CLOSE({law.log_density(all[i].y), law.cdf(all[i].y)},
                 {all[i].log_density, all[i].at_most});
    EXPECT_TRUE(std::isfinite(law.log_density(law.sample(random))));
  });
}

TEST(Laws, FieldsAndDeduction) {
  static_assert(std::is_same_v<decltype(m::Normal(0, 1)), m::Normal<double>>);
  static_assert(
      std::is_same_v<decltype(m::StudentT(1, m::Expression(), 1)), m::StudentT<m::Expression>>);
  static_assert(m::Poisson<double>::kCounts && m::Binomial<double>::kCounts &&
                m::Bernoulli<double>::kCounts && m::NegativeBinomial<double>::kCounts);
  const m::Normal<double> normal(1, 4);
  const m::StudentT<double> t(1, 2, 3);
  const m::NegativeBinomial<double> spread(1, 2);
  const m::Binomial<double> binomial(3, 0.25);
  const m::Mixture<double, m::Normal<double>, m::Point<double, 1>> mixture =
      m::Mixture(0.25, normal, m::Point(m::Vector{7}));
  EXPECT_CLOSE(
      {normal.mean, normal.variance, t.freedom, t.location, t.scale, spread.mean, spread.size},
      {1, 4, 1, 2, 3, 1, 2});
  EXPECT_CLOSE({binomial.trials, binomial.log_success, binomial.log_failure},
               {3, std::log(0.25), std::log(0.75)});
  EXPECT_CLOSE({m::LogNormal(1, 2).logarithm.variance, m::Poisson(3).rate, m::Logit(4).value,
                m::Bernoulli(0.5).trial.trials},
               {2, 3, 4, 1});
  EXPECT_CLOSE({mixture.probability, mixture.first.mean, mixture.second.position[0]}, {0.25, 1, 7});
  EXPECT_EQ(m::Poisson(1).log_density(0.5), -m::kInfinity);

  Fixed random;
  const m::Independent pair(normal, m::Normal(0, 1));
  const m::MultivariateNormal<double, 2> joint({1, 0}, {4, 2, 2, 2});
  static_assert(decltype(pair)::kSize == 2 && decltype(joint)::kSize == 2);
  EXPECT_CLOSE({std::get<0>(pair.laws).mean, joint.mean[0], joint.covariance[0][1]}, {1, 1, 2});
  EXPECT_CLOSE({normal.sample(random), pair.sample(random)[1], joint.sample(random)[1],
                mixture.second.sample(random)[0]},
               {5, 2, 4, 7});
  EXPECT_CLOSE(
      {pair.log_density(m::Vector{3, 9}, {1, 0}), joint.log_density(m::Vector{3, 1}, {1, 1})},
      {log_normal(3, 1, 4), log_normal(3, 1, 4) + log_normal(1, 1, 1)});
  joint.for_each_marginal(
      [](std::size_t i, const auto& law) { EXPECT_EQ(law.variance, i == 0 ? 4 : 2); });
}

template <class T>
struct Geometric {
  static constexpr bool kCounts = true;
  T p;
  auto log_density(const auto& y) const { return log(p) + y * log1p(-p); }
  auto sample(auto& random) const { return floor(log(random.uniform()) / log1p(-p)); }
  double cdf(double y) const { return y < 0 ? 0 : 1 - std::pow(1 - p, y + 1); }
};

/// Its cdf is a template, but compiles on doubles alone.
template <class T>
struct Exponential {
  T mean;
  T log_density(const T& y) const { return -y / mean - log(mean); }
  auto sample(auto& random) const {
    return mean * (m::square(random.normal()) + m::square(random.normal())) / 2;
  }
  auto cdf(const auto& y) const {
    if (y < 0) return 0.0;
    return 1 - std::exp(-y / mean);
  }
};

/// Its cdf is not its base's, which shows whose is called.
template <class T>
struct Overriding : m::Normal<T> {
  using m::Normal<T>::Normal;
  double cdf(double /*y*/) const { return 0.125; }
};

template <class T>
struct DensityOnly {
  T centre;
  T log_density(const T& y) const { return -m::square(y - centre); }
};

TEST(Laws, AUsersOwn) {
  const Expected geometric{1, std::log(0.25), 0.5, 0.75, 1};
  expect_components(seen_by([]<class T>(const T& x) { return Geometric<T>{x}; }), {geometric});
  const auto three = []<class T>(const T& x) {
    return m::Independent(Geometric<T>{x}, Exponential<T>{x}, Overriding<T>(x, 1));
  };
  const double p = 1 - std::exp(-2);
  expect_components(
      seen_by(three),
      {geometric, {1, std::log(2) - 2, p, p, 0.5}, {1, log_normal(1, 0.5, 1), 0.125, 0.125, 0.5}});
  const m::Model bare = seen_by([]<class T>(const T& x) { return DensityOnly<T>{x}; });
  EXPECT_CLOSE(m::filter(bare, one_run({1}, {2})).log_likelihoods, {-2.25});
  EXPECT_THROW(m::residuals(bare, one_run({1}, {2})), m::InvalidArgument);
  EXPECT_THROW(m::simulate(bare, {}), m::InvalidArgument);
}

}  // namespace release::laws
