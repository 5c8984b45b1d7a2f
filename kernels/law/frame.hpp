// The frame: coordinates z = inverse (x - mean) in which moments stay of order one.
#pragma once

#include "kernels/law/law.hpp"
#include "kernels/scalar/small.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

/// A smaller one counts as zero: powers of the inverse factor must not overflow.
inline constexpr double kLeastFramedVariance = 1e-70;

struct FrameSettings {
  Frame kind = Frame::kWhitened;
  Repair repair = Repair::kLowerOrder;
};

/// The mean and covariance of weighted points. A variance below `noise` counts as zero: it is
/// within its `rounding`, or below kLeastFramedVariance.
template <class Real>
struct Spread {
  SmallVector<Real> mean{};
  SmallMatrix<Real> covariance{};  ///< Its lower triangle.
  SmallVector<ValueOf<Real>> rounding{}, noise{};

  /// From the sums of w, of w u, and of the lower triangle of w u uᵀ.
  template <class Sums>
  MOMENTA_INLINE Spread(int d, Sums sums) {
    constexpr double kCancellation = 1e-13;  // Of E u², in sums of some hundreds of terms.
    const Real share = 1.0 / Real(sums[0]);
    for (int i = 0; i < d; ++i) {
      mean[i] = sums[1 + i] * share;
      for (int j = 0; j <= i; ++j) {
        covariance[i][j] = sums[1 + d + triangle(i, j)] * share - mean[i] * mean[j];
      }
      rounding[i] = kCancellation * abs(value(sums[1 + d + triangle(i, i)]) * value(share));
      noise[i] = rounding[i] + kLeastFramedVariance;
    }
  }

  MOMENTA_HD static constexpr int sums(int d) { return 1 + d + triangle(d); }
};

/// A lower-triangular factor of a covariance, or only its standard deviations. An axis with no
/// variance of its own has a zero column here, and a zero row in the inverse.
template <class Real>
struct Factor {
  SmallMatrix<Real> lower;
  SmallMatrix<Real> inverse;
  MaskOf<Real> indefinite;  ///< A pivot was negative beyond rounding, and was taken as zero.

  MOMENTA_INLINE Factor(int d, const Spread<Real>& spread, Frame frame)
      : indefinite(spread.noise[0] < 0.0) {
    constexpr double kSlack = 1e7;  // Earlier pivots near the noise magnify this one's rounding.
    for (int i = 0; i < d; ++i) {
      Real pivot = spread.covariance[i][i];
      for (int j = 0; j < i; ++j) {
        Real rest = frame == Frame::kWhitened ? spread.covariance[i][j] : Real(0.0);
        for (int k = 0; k < j; ++k) rest -= lower[i][k] * lower[j][k];
        lower[i][j] = rest * inverse[j][j];
        pivot -= lower[i][j] * lower[i][j];
      }
      // The pivot is the variance of row i of a unit inverse times the state, and so is its noise.
      ValueOf<Real> noise = spread.noise[i];
      for (int j = 0; j < i; ++j) {
        inverse[i][j] = 0.0;
        for (int k = j; k < i; ++k) inverse[i][j] -= lower[i][k] * inverse[k][j];
        noise += square(value(inverse[i][j])) * spread.noise[j];
      }
      const auto live = value(pivot) > noise;
      indefinite = indefinite || value(pivot) < -kSlack * noise;
      const Real root = sqrt(where(live, pivot, Real(1.0)));
      lower[i][i] = where(live, root, Real(0.0));
      inverse[i][i] = where(live, 1.0 / root, Real(0.0));
      for (int j = 0; j < i; ++j) inverse[i][j] = inverse[i][j] * inverse[i][i];
    }
  }
};

/// The map z = inverse (u - centre), from the coordinates u of some points to the frame in which
/// the next reduction takes their moments.
template <class Real>
struct Whitening {
  Field<Real> centre;
  Table<Real> inverse;
  Field<Real> live;  ///< 1 for each axis that has any variance.

  template <class Run>
  MOMENTA_INLINE void assign(Run run, const SmallVector<Real>& mean, const Factor<Real>& factor) {
    for (int i = 0; i < axes(run, centre.size); ++i) {
      for (int j = 0; j <= i; ++j) inverse(run, i, j) = factor.inverse[i][j];
      centre[run][i] = mean[i];
      live[run][i] = flag(value(factor.inverse[i][i]) > 0.0);
    }
  }
};

/// Makes the law's mean, covariance and factor those given.
template <class Run, class Real>
MOMENTA_INLINE void keep_frame(Run run, MaskOf<Real> chosen, const Spread<Real>& spread,
                               const Factor<Real>& factor, Repair repair, Law<Real>& law,
                               Outcome<Real>& outcome) {
  MaskOf<Real> negative = factor.indefinite && ValueOf<Real>(repair == Repair::kNone) > 0.0;
  for (int i = 0; i < axes(run, law.shape.states); ++i) {
    const Real variance = spread.covariance[i][i];
    negative = negative || (factor.indefinite && value(variance) < -spread.noise[i]);
    set(chosen, law.mean[run][i], spread.mean[i]);
    set(chosen, law.covariance(run, i, i),
        where(value(variance) > spread.noise[i], variance, Real(0.0)));
    for (int j = 0; j < i; ++j) {
      set(chosen, law.covariance(run, i, j), spread.covariance[i][j]);
      law.covariance(run, j, i) = law.covariance(run, i, j);
    }
    for (int j = 0; j <= i; ++j) set(chosen, law.factor(run, i, j), factor.lower[i][j]);
  }
  outcome.fail(run, chosen && negative, Status::kNotPositiveDefinite);
  set(chosen && factor.indefinite, outcome.lowest_order(run), 1.0);
}

}  // namespace momenta::detail
