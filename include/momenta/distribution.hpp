// The law of the state at one time, as the filter knows it.
#pragma once

#include <complex>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "momenta/quadrature.hpp"
#include "momenta/state_laws.hpp"

namespace momenta {

namespace detail {
class StoredLaw;

/// A weighted normal law in one state.
struct Bell {
  double weight, mean, width;
};
}  // namespace detail

enum class MomentKind {
  kRaw,      ///< Of X.
  kCentral,  ///< Of X - mean.
  kScaled,   ///< Of (X - mean) / sd, state by state.
};

/// One state's marginal, as a mixture of Gaussians that has its moments. Any mass that they put
/// beyond the state's range lies on its bound.
class Marginal {
 public:
  double density(double x) const;
  double cdf(double x) const;
  double quantile(double probability) const;

 private:
  friend class Distribution;
  Marginal(std::vector<detail::Bell> bells, double lower, double upper);

  std::vector<detail::Bell> bells_;
  double lower_;
  double upper_;
};

class Distribution {
 public:
  /// Empty: the law at a row that a failed run did not reach. All but empty() then throw.
  Distribution() = default;
  explicit Distribution(std::shared_ptr<const detail::StoredLaw> law);

  bool empty() const { return law_ == nullptr; }
  std::vector<double> mean() const;
  std::vector<double> covariance() const;  ///< Row by row.

  /// Every moment to degree 2N - 1, with the centre and scale that they refer to.
  Moments<double> moments(MomentKind kind = MomentKind::kRaw) const;

  /// One moment, of total degree 2N - 1 at most.
  double moment(const std::vector<int>& exponents, MomentKind kind = MomentKind::kRaw) const;

  /// The quadrature rule of the moments, at the highest sound order; of a law in pieces, their
  /// rules together. Above four states it is a rule of degree 3, with two nodes for each.
  Rule rule() const;

  /// E f(X) by that rule: exact for polynomials, and good for smooth f. Use cdf() for a tail.
  double expectation(const std::function<double(std::span<const double>)>& f) const;

  /// E exp(i <frequency, X>).
  std::complex<double> characteristic_function(const std::vector<double>& frequency) const;

  Marginal marginal(int state = 0) const;

  /// Independent draws, by states. They keep within the states' ranges.
  std::vector<double> sample(std::size_t count, std::uint64_t seed = 0) const;

 private:
  friend class detail::StoredLaw;
  const detail::StoredLaw& law() const;

  std::shared_ptr<const detail::StoredLaw> law_;
};

}  // namespace momenta
