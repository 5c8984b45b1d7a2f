#include "tests/reference/kalman_filter.hpp"

#include <Eigen/Core>
#include <Eigen/Jacobi>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <span>

namespace momenta::reference {
namespace {

using Real = long double;
using Dense = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;

Dense matrix(std::span<const double> entries, int rows, int columns = 1) {
  Dense result = Dense::Zero(rows, columns);
  require(entries.empty() || std::ssize(entries) == result.size(),
          "a linear model's matrices must match its sizes");
  for (int k = 0; k < std::ssize(entries); ++k) result(k / columns, k % columns) = entries[k];
  return result;
}

/// Named so that Eigen's blocked products, slow to compile and of no use at these sizes, stay out.
Dense times(const Dense& a, const Dense& b) { return a.lazyProduct(b); }

/// Some S with S Sᵀ = covariance: Cholesky's, always on the largest pivot that is left.
Dense square_root(const Dense& covariance) {
  constexpr Real kRounding = 16 * std::numeric_limits<Real>::epsilon();
  Dense rest = covariance;
  Dense root = Dense::Zero(rest.rows(), rest.rows());
  for (int j = 0; j < rest.rows(); ++j) {
    int i = 0;
    const Real pivot = rest.diagonal().maxCoeff(&i);
    if (pivot > kRounding * covariance(i, i)) root.col(j) = rest.col(i) / std::sqrt(pivot);
    rest -= times(root.col(j), root.col(j).transpose());
    rest.row(i).setZero();
    rest.col(i).setZero();
  }
  return root;
}

/// The lower-triangular L with L Lᵀ = W Wᵀ, by rotating the columns of a wide W.
Dense triangularise(Dense wide) {
  for (int i = 0; i < wide.rows(); ++i) {
    for (int j = i + 1; j < wide.cols(); ++j) {
      Eigen::JacobiRotation<Real> rotation;
      rotation.makeGivens(wide(i, i), wide(i, j));
      wide.applyOnTheRight(i, j, rotation);
      wide(i, j) = 0;
    }
  }
  return wide.leftCols(wide.rows());
}

/// X' = gain X + offset + N(0, noise)
struct Transition {
  Dense gain;
  Dense offset;
  Dense noise;

  static Transition identity(Eigen::Index states) {
    return {Dense::Identity(states, states), Dense::Zero(states, 1), Dense::Zero(states, states)};
  }
  Transition then(const Transition& next) const {
    return {times(next.gain, gain), times(next.gain, offset) + next.offset,
            times(times(next.gain, noise), next.gain.transpose()) + next.noise};
  }
};

Transition repeat(Transition step, std::size_t count) {
  Transition total = Transition::identity(step.gain.rows());
  for (; count > 0; count /= 2, step = step.then(step)) {
    if (count % 2 == 1) total = total.then(step);
  }
  return total;
}

/// The solution of an SDE with these rates, by Taylor series over a fraction of the interval, then
/// doubling. Unlike Van Loan's block exponential, it forms no exp(-F t) to overflow.
Transition discretise(const Transition& rate, Real interval) {
  constexpr Real kShort = 0.125;  // With ‖F h‖ below this, the terms past kTerms are under 1e-23.
  constexpr int kTerms = 16;
  int doublings = 0;
  for (; rate.gain.norm() * interval > kShort; interval /= 2) ++doublings;

  const Dense drift = rate.gain * interval;
  Transition term{drift, rate.offset * interval, rate.noise * interval};
  Transition sum = Transition::identity(drift.rows());
  for (int k = 2; k <= kTerms + 1; ++k) {
    sum = {sum.gain + term.gain, sum.offset + term.offset, sum.noise + term.noise};
    const Dense half = times(drift, term.noise);
    term = {times(drift, term.gain) / k, times(drift, term.offset) / k,
            (half + half.transpose()) / k};
  }
  for (; doublings > 0; --doublings) sum = sum.then(sum);
  return sum;
}

/// N(mean, root rootᵀ)
struct Belief {
  Dense mean;
  Dense root;

  void predict(const Transition& transition) {
    mean = times(transition.gain, mean) + transition.offset;
    Dense wide(root.rows(), 2 * root.rows());
    wide << times(transition.gain, root), square_root(transition.noise);
    root = triangularise(wide);
  }

  /// Conditions on the components of y that are present, where y = forecast + spread ξ and
  /// X = mean + [0 root] ξ. The triangular root of their joint law gives first the whitened
  /// residuals, then the posterior. Returns the log density of y.
  Real update(const Dense& forecast, const Dense& spread, std::span<const double> y) {
    std::vector<int> present;
    for (int i = 0; i < std::ssize(y); ++i) {
      if (!std::isnan(y[i])) present.push_back(i);
    }
    const auto seen = std::ssize(present);
    const auto states = root.rows();
    Dense joint = Dense::Zero(seen + states, spread.cols());
    Dense centre(seen + states, 1);
    for (int i = 0; i < seen; ++i) {
      joint.row(i) = spread.row(present[i]);
      centre(i) = forecast(present[i]);
    }
    joint.bottomRightCorner(states, states) = root;
    centre.bottomRows(states) = mean;
    joint = triangularise(joint);

    Real log_density = 0;
    for (int i = 0; i < seen; ++i) {
      const Real white = (y[present[i]] - centre(i)) / joint(i, i);
      centre += white * joint.col(i);
      log_density -= (square(white) + log(2 * std::numbers::pi_v<Real> * square(joint(i, i)))) / 2;
    }
    mean = centre.bottomRows(states);
    root = joint.bottomRightCorner(states, states);
    return log_density;
  }
};

}  // namespace

KalmanEstimates kalman_filter(const LinearModel& model, const Series& series) {
  series.require_shape(model.observations, model.inputs);
  const int states = model.states;
  const int outputs = model.observations;
  const Dense sensor = matrix(model.sensor, outputs, states);
  const Dense noise_root = square_root(matrix(model.sensor_noise, outputs, outputs));
  Belief belief{matrix(model.initial_mean, states),
                square_root(matrix(model.initial_covariance, states, states))};

  KalmanEstimates estimates(series.rows(), states);
  estimates.observation_means.resize(series.rows() * outputs, kMissing);
  estimates.observation_variances.resize(series.rows() * outputs, kMissing);
  for (std::size_t k = 0; k < series.rows(); ++k) {
    const Row row = series[k];
    const auto offset = [&](const auto& constant, const auto& slopes, int size) -> Dense {
      return matrix(constant, size) +
             times(matrix(slopes, size, model.inputs), matrix(row.inputs, model.inputs));
    };
    const Transition rate{matrix(model.drift, states, states),
                          offset(model.drift_offset, model.drift_inputs, states),
                          matrix(model.diffusion, states, states)};
    belief.predict(model.discrete ? repeat(rate, row.unit_steps())
                                  : discretise(rate, row.interval()));

    const Dense forecast =
        times(sensor, belief.mean) + offset(model.sensor_offset, model.sensor_inputs, outputs);
    Dense spread(outputs, outputs + states);
    spread << noise_root, times(sensor, belief.root);
    const Real log_likelihood = belief.update(forecast, spread, row.observation);
    if (!std::isfinite(log_likelihood)) {
      estimates.fail(k, "the observation has no density");
      break;
    }

    const Dense covariance = times(belief.root, belief.root.transpose());
    for (int i = 0; i < states; ++i) estimates.means[k * states + i] = belief.mean(i);
    for (int i = 0; i < states * states; ++i) {
      estimates.covariances[k * states * states + i] = covariance(i);
    }
    estimates.log_likelihoods[k] = log_likelihood;
    for (int i = 0; i < outputs; ++i) {
      estimates.observation_means[k * outputs + i] = forecast(i);
      estimates.observation_variances[k * outputs + i] = spread.row(i).squaredNorm();
    }
  }
  return estimates;
}

}  // namespace momenta::reference
