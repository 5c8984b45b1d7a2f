#include "bench/baseline/plain_kalman.hpp"

#include <Eigen/Cholesky>

namespace momenta::baseline {

reference::Estimates plain_kalman(const reference::LinearModel& model,
                                  const reference::Series& series) {
  using Eigen::MatrixXd;
  using Eigen::VectorXd;
  const int d = model.states;
  const int m = model.observations;
  const auto matrix = [](const std::vector<double>& rows, int height, int width) -> MatrixXd {
    return MatrixXd::Map(rows.data(), width, height).transpose();
  };
  const MatrixXd f = matrix(model.drift, d, d);
  const MatrixXd q = matrix(model.diffusion, d, d);
  const MatrixXd h = matrix(model.sensor, m, d);
  const MatrixXd r = matrix(model.sensor_noise, m, m);
  VectorXd mean = VectorXd::Map(model.initial_mean.data(), d);
  MatrixXd covariance = matrix(model.initial_covariance, d, d);
  VectorXd moved(d), miss(m);
  MatrixXd product(d, d), seen(m, d), spread(m, m);
  Eigen::LLT<MatrixXd> root(m);

  reference::Estimates found(series.rows(), d);
  for (std::size_t k = 0; k < series.rows(); ++k) {
    moved.noalias() = f * mean;
    product.noalias() = f * covariance;
    covariance = q;
    covariance.noalias() += product * f.transpose();

    miss = VectorXd::Map(series[k].observation.data(), m);
    miss.noalias() -= h * moved;
    seen.noalias() = h * covariance;
    spread = r;
    spread.noalias() += seen * h.transpose();
    root.compute(spread);
    root.matrixL().solveInPlace(seen);
    root.matrixL().solveInPlace(miss);
    mean = moved;
    mean.noalias() += seen.transpose() * miss;
    covariance.noalias() -= seen.transpose() * seen;

    VectorXd::Map(&found.means[k * d], d) = mean;
    MatrixXd::Map(&found.covariances[k * d * d], d, d) = covariance;
    found.log_likelihoods[k] = -0.5 * (miss.squaredNorm() + m * detail::kLogTwoPi) -
                               std::log(root.matrixLLT().diagonal().prod());
  }
  return found;
}

}  // namespace momenta::baseline
