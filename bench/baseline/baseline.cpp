#include "bench/baseline/baseline.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <memory>

#include "bench/baseline/closed_form.hpp"
#include "bench/baseline/product_rule.hpp"
#include "momenta/builtin_models.hpp"
#include "momenta/error.hpp"
#include "tests/reference/moments.hpp"

namespace momenta::baseline {
namespace {

using reference::Estimates;
using reference::Row;
using reference::State;

template <class M, int Order>
class Filter {
  static constexpr int kStates = M::kStates;
  using Rule = ProductRule<kStates, Order>;
  using Field = typename Rule::Field;
  using Moments = typename Rule::Moments;

 public:
  explicit Filter(const Parameters& parameters)
      : parameters_(reference::parameters_or_defaults<M>(parameters)),
        form_(derive(M{}, parameters_, Rule::kDegree)),
        monomials_(form_.monomials.size()) {
    const reference::Monomials basis(kStates, Rule::kDegree);
    reference::GaussianMixture law;
    reference::append(law, 1, M{}.initial(Context<double>{parameters_, {}, 0}));
    const reference::CentralMoments initial = reference::moments_of(basis, law);
    initial_mean_ = initial.mean;
    x_.fill(Field::Zero());
    for (int n = 0; n < basis.size(); ++n) {
      const int at = Rule::position(basis.exponents(n));
      initial_moments_(at) = initial.values[n];
      for (const int power : basis.exponents(n)) factorials_(at) *= std::tgamma(power + 1);
    }
  }

  Estimates filter(const reference::Series& series) {
    series.require_shape(1, 0);
    mean_ = initial_mean_;
    moments_ = initial_moments_;
    Estimates estimates(series.rows(), kStates);
    for (std::size_t k = 0; k < series.rows(); ++k) {
      const Row row = series[k];
      double log_likelihood = 0;
      if ((row.interval() > 0 && !predict(row.interval())) ||
          (row.observed() && !update(row, log_likelihood))) {
        estimates.fail(k,
                       "the Gram matrix is not positive definite, or the likelihood not positive");
        break;
      }
      Matrix<double, kMaxStates> covariance{};
      for (int i = 0; i < kStates; ++i) {
        for (int j = 0; j < kStates; ++j)
          covariance[i][j] = moments_(Rule::stride(i) + Rule::stride(j));
      }
      estimates.record(k, mean_, covariance, log_likelihood);
    }
    return estimates;
  }

 private:
  bool quadrature() {
    if (!rule_.build(moments_, mean_)) return false;
    for (int i = 0; i < kStates; ++i) rule_.coordinates(i, x_[i]);
    return true;
  }

  /// E[(X' - μ)^n] / n! = Σ_nodes w Σ_(r + m = n) (κ_r / r!) (x - μ)^m / m!
  bool predict(double dt) {
    if (!quadrature()) return false;
    monomials_[0] = rule_.weights();
    for (std::size_t p = 1; p < monomials_.size(); ++p) {
      monomials_[p] = monomials_[form_.monomials[p].parent] * x_[form_.monomials[p].axis];
    }
    for (int i = 0; i < kStates; ++i) {
      evaluate(form_.increments[kStates - i], dt);
      mean_[i] = (rule_.weights() * x_[i] + field_).sum();
    }
    rule_.tabulate(mean_);
    moments_.setZero();
    for (const ClosedForm::Increment& increment : form_.increments) {
      evaluate(increment, dt);
      rule_.accumulate(field_.data(), Rule::kDegree - increment.degree,
                       &moments_(Rule::position(increment.power)));
    }
    moments_ *= factorials_;
    return true;
  }

  /// Leaves w κ_r / r! in the field.
  void evaluate(const ClosedForm::Increment& increment, double dt) {
    field_.setZero();
    for (const auto& [monomial, c] : increment.terms) {
      field_ += (c[0] + dt * (c[1] + dt * (c[2] + dt * c[3]))) * monomials_[monomial];
    }
  }

  bool update(const Row& row, double& log_likelihood) {
    if (!quadrature()) return false;
    score(row);
    const double largest = field_.maxCoeff();
    field_ = rule_.weights() * (field_ - largest).exp();
    const double evidence = field_.sum();
    if (!(evidence > 0)) return false;
    log_likelihood = largest + std::log(evidence);
    field_ *= 1 / evidence;
    for (int i = 0; i < kStates; ++i) mean_[i] = (field_ * x_[i]).sum();
    rule_.tabulate(mean_);
    moments_.setZero();
    rule_.accumulate(field_.data(), Rule::kDegree, moments_.data());
    moments_ *= factorials_;
    return true;
  }

  /// Leaves log p(y | x) in the field. Inlining lifts log y! out of the loop.
  [[gnu::flatten]] void score(const Row& row) {
    Vector<double, reference::parameter_count<M>()> parameters{};
    std::copy_n(parameters_.begin(), parameters.size(), parameters.begin());
    const Context<double> context{parameters, {}, row.time};
    const double y = row.observation[0];
    for (int q = 0; q < Rule::kNodes; ++q) {
      Vector<double, kStates> x{};
      for (int i = 0; i < kStates; ++i) x[i] = x_[i](q);
      field_(q) = M{}.observation(x, context).log_density(y);
    }
    field_.tail(field_.size() - Rule::kNodes) = field_(0);
  }

  Rule rule_;
  Moments moments_;
  Moments initial_moments_ = Moments::Zero();
  Moments factorials_ = Moments::Ones();
  std::array<Field, kStates> x_;
  Field field_;
  State mean_{};
  State initial_mean_{};
  Parameters parameters_;
  ClosedForm form_;
  std::vector<Field> monomials_;  ///< w x^p
};

template <class M, int Order>
std::vector<Estimates> filter_all(const Data& data, const Parameters& parameters) {
  const auto filter = std::make_unique<Filter<M, Order>>(parameters);
  std::vector<Estimates> results;
  results.reserve(data.runs());
  for (std::size_t run = 0; run < data.runs(); ++run) {
    results.push_back(filter->filter(reference::Series(data, run)));
  }
  return results;
}

}  // namespace

std::vector<Estimates> filter(Problem problem, const Data& data, const Parameters& parameters) {
  switch (problem) {
    case Problem::kDoubleWell7: return filter_all<models::DoubleWell, 7>(data, parameters);
    case Problem::kPreyPredator5: return filter_all<models::PreyPredator, 5>(data, parameters);
    case Problem::kPreyPredator7: return filter_all<models::PreyPredator, 7>(data, parameters);
    case Problem::kLorenz3: return filter_all<models::Lorenz, 3>(data, parameters);
  }
  throw InvalidArgument("the problem must be one of the baseline's four");
}

}  // namespace momenta::baseline
