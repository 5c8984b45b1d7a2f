#include "tests/reference/series.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "momenta/error.hpp"
#include "momenta/math.hpp"

namespace momenta::reference {

bool Row::observed() const {
  return std::any_of(observation.begin(), observation.end(),
                     [](double y) { return !std::isnan(y); });
}

std::size_t Row::unit_steps() const {
  require(interval() == std::floor(interval()), "a discrete-time model needs whole intervals");
  return static_cast<std::size_t>(interval());
}

std::size_t Row::substeps(double max_step) const {
  constexpr double kSlack = 1e-9;  // An interval that only rounding makes too long is not split.
  require(max_step > 0, "max_step must be positive");
  if (interval() == 0) return 0;
  return static_cast<std::size_t>(std::max(1.0, std::ceil(interval() / max_step - kSlack)));
}

Series::Series(const Data& data, std::size_t run, double t0) : t0_(t0) {
  require(run < data.runs(), "the run must be one of the data's");
  require(data.offsets.back() == data.times.size(), "the offsets must end at the number of times");
  const std::size_t first = data.offsets[run];
  const std::size_t count = data.offsets[run + 1] - first;
  if (count == 0) return;
  observation_width_ = data.observations.size() / data.times.size();
  input_width_ = data.inputs.size() / data.times.size();
  times_ = std::span(data.times).subspan(first, count);
  observations_ = std::span(data.observations).subspan(first * observation_width_);
  inputs_ = std::span(data.inputs).subspan(first * input_width_);
  for (std::size_t k = 0; k < count; ++k) {
    const double interval = (*this)[k].interval();
    require(interval >= 0 && interval < kInfinity, "times must be finite and not decrease from t0");
  }
}

Row Series::operator[](std::size_t row) const {
  return {row == 0 ? t0_ : times_[row - 1], times_[row],
          observations_.subspan(row * observation_width_, observation_width_),
          inputs_.subspan(row * input_width_, input_width_)};
}

void Series::require_shape(std::size_t observations, std::size_t inputs) const {
  require(rows() == 0 || (observation_width_ == observations && input_width_ == inputs),
          "a row must have as many observations and inputs as the model");
}

Estimates::Estimates(std::size_t row_count, std::size_t state_count)
    : states(state_count),
      means(row_count * states, kMissing),
      covariances(row_count * states * states, kMissing),
      log_likelihoods(row_count, kMissing) {}

double Estimates::log_likelihood() const {
  return std::accumulate(log_likelihoods.begin(), log_likelihoods.end(), 0.0);
}

void Estimates::fail(std::size_t row, std::string reason) {
  failed_at = row;
  cause = std::move(reason);
}

double Errors::largest() const { return std::max({mean, covariance, log_likelihood}); }

Errors errors(const Estimates& estimates, const Estimates& exact) {
  require(estimates.rows() == exact.rows() && estimates.states == exact.states,
          "estimates must have one shape to be compared");
  const auto widen = [](double& worst, double difference, double unit) {
    const double error = difference == 0 ? 0 : std::abs(difference) / unit;
    worst = std::isnan(error) ? kInfinity : std::max(worst, error);
  };
  Errors worst;
  for (std::size_t k = 0; k < exact.rows(); ++k) {
    widen(worst.log_likelihood, estimates.log_likelihoods[k] - exact.log_likelihoods[k], 1);
    for (std::size_t i = 0; i < exact.states; ++i) {
      widen(worst.mean, estimates.mean(k, i) - exact.mean(k, i), std::sqrt(exact.variance(k, i)));
      for (std::size_t j = 0; j < exact.states; ++j) {
        widen(worst.covariance, estimates.covariance(k, i, j) - exact.covariance(k, i, j),
              std::sqrt(exact.variance(k, i) * exact.variance(k, j)));
      }
    }
  }
  return worst;
}

void require(bool holds, const char* rule) {
  if (!holds) throw InvalidArgument(rule);
}

}  // namespace momenta::reference
