// The sampler's proposal: a mixture of Student's t laws. Points are the columns of a matrix.
#pragma once

#include <Eigen/Core>
#include <vector>

#include "src/sampler/halton.hpp"

namespace momenta::detail {

struct TPart {
  double share;
  Eigen::VectorXd centre;
  Eigen::MatrixXd scale;  ///< Nearly its covariance.
};

class TMixture {
 public:
  /// The shares need not add up to 1.
  explicit TMixture(std::vector<TPart> parts);

  Eigen::ArrayXd log_density(const Eigen::MatrixXd& points) const;

  /// Of the parts, by their shares.
  Eigen::MatrixXd mean_scale() const;

  /// The sequence has two dimensions more than a point.
  Eigen::MatrixXd draw(Halton& sequence, Eigen::Index count) const;

  /// A fit to weighted points that are worth `effective` independent ones, with as many parts as
  /// those can determine. It starts from the heaviest of `earlier`, of which there is at least one.
  static std::vector<TPart> fit(const Eigen::MatrixXd& points, const Eigen::ArrayXd& weights,
                                double effective, std::vector<TPart> earlier, RandomStream& random);

 private:
  /// Points by parts.
  struct Terms {
    Eigen::ArrayXXd logs;     ///< Of the share times the density.
    Eigen::ArrayXXd stretch;  ///< 1 + squared distance / ν
  };

  Terms terms(const Eigen::MatrixXd& points) const;

  std::vector<TPart> parts_;
  int freedom_;  ///< ν. It is even, so that a chi-square has a closed form.
  std::vector<Eigen::MatrixXd> roots_, inverse_roots_;
};

}  // namespace momenta::detail
