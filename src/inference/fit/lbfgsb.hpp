// L-BFGS-B 3.0 by reverse communication: the minimiser names a point and is told the value there,
// so that any number of them can share one batch of filter runs.
#pragma once

#include <array>
#include <vector>

namespace momenta::detail {

/// No variable is given a bound. Ours are transformed to need none, and the Fortran's handling of
/// bounds prints to standard output whatever its print level.
class Lbfgsb {
 public:
  /// Starts at the origin.
  explicit Lbfgsb(int size);

  const std::vector<double>& point() const { return point_; }

  /// The last point that a line search accepted.
  const std::vector<double>& iterate() const { return iterate_; }
  int iterations() const { return iterations_; }

  /// Takes the value and gradient at point(). Returns whether there is another point to try.
  bool tell(double value, const std::vector<double>& gradient);

 private:
  void call();

  std::vector<double> point_, iterate_, gradient_, bounds_, work_;
  std::vector<int> bound_kinds_, integer_work_;
  double value_ = 0;
  int iterations_ = 0;
  std::array<char, 60> task_{}, saved_text_{};
  std::array<int, 4> saved_flags_{};
  std::array<int, 44> saved_integers_{};
  std::array<double, 29> saved_reals_{};
};

}  // namespace momenta::detail
