#include "tests/reference/moment_filter.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>
#include <vector>

#include "tests/reference/quadrature.hpp"

namespace momenta::reference {
namespace {

/// Ends a run. It never leaves this file.
struct Breakdown : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class MomentFilter {
 public:
  MomentFilter(const System& system, const MomentOptions& options, double t0)
      : system_(system),
        options_(options),
        basis_(system.states, 2 * options.order - 1),
        expansion_(system.states, options.expansion_order),
        moments_(moments_of(basis_, system.initial(t0))) {}

  void predict(const Row& row) {
    if (system_.dynamics == Dynamics::kDiffusion) {
      const std::size_t steps = row.substeps(options_.max_step);
      for (std::size_t k = 0; k < steps; ++k) {
        const double dt = row.interval() / steps;
        moments_ = expansion_.predict(basis_, system_, quadrature(), dt,
                                      {row.start + (k + 0.5) * dt, row.inputs});
      }
    } else if (system_.dynamics == Dynamics::kDiscrete) {
      for (std::size_t k = 1; k <= row.unit_steps(); ++k) transit(1, {row.start + k, row.inputs});
    } else if (row.interval() > 0) {
      transit(row.interval(), {row.start + row.interval() / 2, row.inputs});
    }
  }

  /// Returns log h, for h = Σ w p(y | λ).
  double update(const Row& row) {
    Rule rule = quadrature();
    std::vector<double> logs;
    for (const Node& node : rule) logs.push_back(system_.log_density(node.position, row));
    const double largest = *std::max_element(logs.begin(), logs.end());
    double evidence = 0;
    for (std::size_t q = 0; q < rule.size(); ++q) {
      rule[q].weight *= std::exp(logs[q] - largest);
      evidence += rule[q].weight;
    }
    if (!(evidence > 0)) throw Breakdown("the likelihood is not positive");
    for (Node& node : rule) node.weight /= evidence;
    moments_ = moments_of(basis_, rule);
    return largest + std::log(evidence);
  }

  const CentralMoments& moments() const { return moments_; }

  Matrix<double, kMaxStates> covariance() const {
    Matrix<double, kMaxStates> matrix{};
    for (int i = 0; i < system_.states; ++i) {
      for (int j = 0; j < system_.states; ++j) {
        matrix[i][j] = moments_.values[basis_.product(basis_.unit(i), basis_.unit(j))];
      }
    }
    return matrix;
  }

 private:
  /// The rule of (X - μ) / σ, moved back to X.
  Rule quadrature() const {
    const auto spread = covariance();
    State scale{};
    for (int i = 0; i < system_.states; ++i)
      scale[i] = options_.scaled ? sqrt(abs(spread[i][i])) : 1;
    std::vector<double> scaled(basis_.size());
    basis_.evaluate(scale, 1, scaled);
    for (int n = 0; n < basis_.size(); ++n) scaled[n] = moments_.values[n] / scaled[n];

    auto rule = moment_quadrature(basis_, scaled, options_.clipped_pivot);
    if (!rule && options_.clipped_pivot > 0) throw Breakdown("the repaired rule is not finite");
    if (!rule) throw Breakdown("the Gram matrix is not positive definite");
    for (Node& node : *rule) {
      for (int i = 0; i < system_.states; ++i) {
        node.position[i] = moments_.mean[i] + scale[i] * node.position[i];
      }
    }
    return *std::move(rule);
  }

  void transit(double interval, Instant at) {
    GaussianMixture mixture;
    for (const Node& node : quadrature()) {
      system_.transition(node.position, interval, at, node.weight, mixture);
    }
    moments_ = moments_of(basis_, mixture);
  }

  const System& system_;
  const MomentOptions& options_;
  Monomials basis_;
  MomentExpansion expansion_;
  CentralMoments moments_;
};

}  // namespace

Estimates moment_filter(const System& system, const Series& series, const MomentOptions& options) {
  require(options.order >= 2, "order must be at least 2");
  require(options.expansion_order >= 1, "expansion_order must be at least 1");
  series.require_shape(system.observations, system.inputs);

  MomentFilter filter(system, options, series.t0());
  Estimates estimates(series.rows(), system.states);
  for (std::size_t k = 0; k < series.rows() && !estimates.failed_at; ++k) {
    try {
      filter.predict(series[k]);
      const double log_likelihood = series[k].observed() ? filter.update(series[k]) : 0;
      estimates.record(k, filter.moments().mean, filter.covariance(), log_likelihood);
      if (options.on_row) options.on_row(k, filter.moments());
    } catch (const Breakdown& breakdown) {
      estimates.fail(k, breakdown.what());
    }
  }
  return estimates;
}

}  // namespace momenta::reference
