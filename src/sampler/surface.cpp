#include "src/sampler/surface.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <numeric>

namespace momenta::detail {
namespace {

constexpr Eigen::Index kMostGuessed = 5;  ///< Parameters. With more, few draws are surrounded.
constexpr Eigen::Index kNeighboursForATerm = 3;

}  // namespace

Surface::Surface(Eigen::Index size, double allowance)
    : allowance_(size <= kMostGuessed ? allowance : 0), known_(size, 0) {
  for (Eigen::Index degree = 1, first = 0; degree <= 3; ++degree) {
    for (const Eigen::Index end = terms(); first < end; ++first) {
      for (Eigen::Index j = first == 0 ? 0 : terms_[first - 1].axis; j < size; ++j)
        terms_.push_back({first, j});
    }
  }
}

// With X the terms at the neighbours, about the draw, the guess is the constant of
// β = (XᵀX)⁻¹ Xᵀy. Its leverage h = (XᵀX)⁻¹₀₀ is below 1 among them, and a new value would differ
// from it by s √(1 + h), where s² is the residuals' variance.
std::optional<Surface::Guess> Surface::guess(const Eigen::MatrixXd& whitened,
                                             const Eigen::VectorXd& at) const {
  const Eigen::Index count = kNeighboursForATerm * terms();
  Eigen::ArrayXd distances = Eigen::ArrayXd::Zero(whitened.rows());
  for (Eigen::Index j = 0; j < at.size(); ++j)
    distances += (whitened.col(j).array() - at[j]).square();
  Eigen::ArrayXd ranked = distances;
  std::nth_element(ranked.begin(), ranked.begin() + count - 1, ranked.end());
  const double reach = ranked[count - 1];

  Eigen::MatrixXd x(count, terms());
  Eigen::VectorXd y(count);
  double inherited = 0;
  x.col(0).setOnes();
  for (Eigen::Index n = 0, k = 0; k < count; ++n) {
    if (distances[n] > reach) continue;
    x.row(k).segment(1, at.size()) = (whitened.row(n) - at.transpose()) / std::sqrt(reach);
    y[k++] = values_[n].value;
    inherited += square(values_[n].error) / double(count);
  }
  if (!y.allFinite()) return std::nullopt;
  for (Eigen::Index n = 1 + at.size(); n < terms(); ++n)
    x.col(n) = x.col(terms_[n - 1].earlier).cwiseProduct(x.col(1 + terms_[n - 1].axis));

  const double level = y.mean();
  y.array() -= level;
  const auto factors = Eigen::MatrixXd(x.transpose().lazyProduct(x)).ldlt();
  const Eigen::VectorXd beta = factors.solve(Eigen::VectorXd(x.transpose().lazyProduct(y)));
  const Eigen::VectorXd first = factors.solve(Eigen::VectorXd(Eigen::VectorXd::Unit(terms(), 0)));
  const double leverage = first[0];
  const double variance =
      (1 + leverage) * (y - x.lazyProduct(beta)).squaredNorm() / double(count - terms());
  if (!(leverage > 0 && leverage < 1 && variance < square(allowance_))) return std::nullopt;
  return Guess{level + beta[0], std::sqrt(variance + inherited)};
}

// The first points are scored whatever is known, so that a feature which fills a hundredth of the
// law is seen. Each later round scores as many as are known, or all that are left, and guesses
// anew.
BatchScores Surface::fill(const Eigen::MatrixXd& points, const Eigen::MatrixXd& scale,
                          const Score& score) {
  constexpr Eigen::Index kPointsForAProbe = 16;
  constexpr Eigen::Index kMostProbes = 512;
  constexpr Eigen::Index kFewestKnown = 128;
  constexpr Eigen::Index kMostKnown = 4096;  // By then guesses have not paid, and are ever slower.
  std::vector<Eigen::Index> left(points.cols());
  std::iota(left.begin(), left.end(), 0);
  if (allowance_ == 0 || known_.cols() > kMostKnown) return score(left);

  const Eigen::Index size = points.rows();
  const Eigen::MatrixXd whitening =
      scale.llt().matrixL().solve(Eigen::MatrixXd::Identity(size, size));
  BatchScores all{std::vector<double>(left.size()), std::vector<double>(left.size())};
  std::vector<Eigen::Index> doubtful = left;
  Eigen::Index count =
      std::max(std::min(points.cols() / kPointsForAProbe, kMostProbes),
               std::max(kFewestKnown, 2 * kNeighboursForATerm * terms()) - known_.cols());
  while (!doubtful.empty()) {
    doubtful.resize(std::min<std::size_t>(std::max<Eigen::Index>(count, 1), doubtful.size()));
    const BatchScores found = score(doubtful);
    if (all.cause == Status::kOk) all.cause = found.cause;
    known_.conservativeResize(size, known_.cols() + std::ssize(doubtful));
    for (std::size_t k = 0; const Eigen::Index n : doubtful) {
      known_.col(std::ssize(values_)) = points.col(n);
      values_.push_back(
          {all.log_likelihoods[n] = found.log_likelihoods[k], all.errors[n] = found.errors[k]});
      ++k;
    }
    std::erase_if(left, [&](Eigen::Index n) { return std::ranges::binary_search(doubtful, n); });

    doubtful.clear();
    const Eigen::MatrixXd whitened = whitening.lazyProduct(known_).transpose();
    for (const Eigen::Index n : left) {
      const auto own = known_.cols() > kMostKnown
                           ? std::nullopt
                           : guess(whitened, whitening.lazyProduct(points.col(n)));
      if (own) {
        all.log_likelihoods[n] = own->value;
        all.errors[n] = own->error;
      } else {
        doubtful.push_back(n);
      }
    }
    count = known_.cols();
  }
  return all;
}

}  // namespace momenta::detail
