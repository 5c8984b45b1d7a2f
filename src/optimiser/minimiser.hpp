// L-BFGS with a line search for the strong Wolfe conditions (Nocedal and Wright, Numerical
// Optimization, chapters 3 and 7). It names a point and is told the value there, so that any number
// of them can share one batch of filter runs.
#pragma once

#include <Eigen/Core>
#include <deque>
#include <optional>

namespace momenta::detail {

class Minimiser {
 public:
  /// Starts at the origin.
  explicit Minimiser(int size) : point_(Eigen::VectorXd::Zero(size)), iterate_(point_) {}

  const Eigen::VectorXd& point() const { return point_; }

  /// The last point that a line search accepted.
  const Eigen::VectorXd& iterate() const { return iterate_; }
  int iterations() const { return iterations_; }

  /// Whether the line search has yet to pass the least point.
  bool is_extending() const { return !beyond_; }

  /// Takes the value and gradient at point(). Returns whether there is another point to try.
  bool tell(double value, const Eigen::VectorXd& gradient);

 private:
  /// A place on the line.
  struct Probe {
    double step, value, slope;
  };
  struct Correction {
    Eigen::VectorXd move, change;  ///< Of the point, and of the gradient.
  };

  bool begin_search(double value, const Eigen::VectorXd& gradient);
  void choose_direction();
  bool try_step(double step);

  Eigen::VectorXd point_, iterate_, gradient_, direction_;
  std::deque<Correction> corrections_;
  double step_ = 0;
  Probe start_{}, best_{};
  std::optional<Probe> beyond_;  ///< With the best, it brackets an acceptable step.
  int iterations_ = 0;
};

}  // namespace momenta::detail
