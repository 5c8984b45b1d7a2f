#include "src/sampler/t_mixture.hpp"

#include <Eigen/Cholesky>
#include <cmath>
#include <numbers>

#include "kernels/scalar/normal_quantile.hpp"

namespace momenta::detail {
namespace {

/// For an even ν, P(χ² > 2 x) = exp(-x) Σ xᵏ / k! over k < ν / 2. Bisection needs no care in the
/// tails, and costs less than any likelihood.
double chi_square_quantile(int freedom, double probability) {
  constexpr int kHalvings = 34;
  double low = 0;
  double high = 2.0 * freedom + 60;
  for (int halving = 0; halving < kHalvings; ++halving) {
    const double x = (low + high) / 2;
    double sum = 1;
    for (int k = freedom / 2 - 1; k > 0; --k) sum = 1 + sum * x / k;
    (1 - std::exp(-x) * sum < probability ? low : high) = x;
  }
  return low + high;
}

Eigen::ArrayXd log_sum_of_rows(const Eigen::ArrayXXd& logs) {
  const Eigen::ArrayXd top = logs.rowwise().maxCoeff();
  return top + (logs.colwise() - top).exp().rowwise().sum().log();
}

}  // namespace

// With a fixed ν, ever more of the draws would be wasted on the tails as the dimension grows.
TMixture::TMixture(std::vector<TPart> parts)
    : parts_(std::move(parts)),
      freedom_(6 + 2 * static_cast<int>((parts_[0].centre.size() + 1) / 4)) {
  double total = 0;
  for (const TPart& part : parts_) total += part.share;
  for (TPart& part : parts_) {
    constexpr double kRounding = 1e-14;
    part.share /= total;
    part.scale.diagonal() *= 1 + kRounding;
    const Eigen::LLT<Eigen::MatrixXd> factors(part.scale);
    Eigen::MatrixXd& root = roots_.emplace_back(factors.matrixL());
    if (factors.info() != Eigen::Success) root = part.scale.diagonal().cwiseSqrt().asDiagonal();
    inverse_roots_.emplace_back(root.triangularView<Eigen::Lower>().solve(
        Eigen::MatrixXd::Identity(root.rows(), root.rows())));
  }
}

// t(x) = Γ((ν + d) / 2) / (Γ(ν / 2) (ν π)^(d/2) |L|) × (1 + |L⁻¹ (x - m)|² / ν)^(-(ν + d) / 2)
TMixture::Terms TMixture::terms(const Eigen::MatrixXd& points) const {
  const auto d = static_cast<double>(points.rows());
  const double power = (freedom_ + d) / 2;
  const double height =
      log_gamma(power) - log_gamma(freedom_ / 2.0) - d / 2 * std::log(freedom_ * std::numbers::pi);
  Terms all{{points.cols(), parts_.size()}, {points.cols(), parts_.size()}};
  const Eigen::ArrayXXd axes = points.transpose();  // So that the loops run along the points.
  Eigen::ArrayXd whitened(points.cols());
  all.stretch.setOnes();
  for (Eigen::Index k = 0; k < std::ssize(parts_); ++k) {
    for (Eigen::Index i = 0; i < axes.cols(); ++i) {
      whitened.setZero();
      for (Eigen::Index j = 0; j <= i; ++j)
        whitened += inverse_roots_[k](i, j) * (axes.col(j) - parts_[k].centre[j]);
      all.stretch.col(k) += whitened.square() * (1.0 / freedom_);
    }
    all.logs.col(k) = height + std::log(parts_[k].share) -
                      roots_[k].diagonal().array().log().sum() - power * all.stretch.col(k).log();
  }
  return all;
}

Eigen::ArrayXd TMixture::log_density(const Eigen::MatrixXd& points) const {
  constexpr Eigen::Index kBlock = 512;  // Its terms stay in a core's cache.
  Eigen::ArrayXd logs(points.cols());
  for (Eigen::Index first = 0; first < points.cols(); first += kBlock) {
    const Eigen::Index count = std::min(kBlock, points.cols() - first);
    logs.segment(first, count) = log_sum_of_rows(terms(points.middleCols(first, count)).logs);
  }
  return logs;
}

Eigen::MatrixXd TMixture::mean_scale() const {
  Eigen::MatrixXd sum = 0 * parts_[0].scale;
  for (const TPart& part : parts_) sum += part.share * part.scale;
  return sum;
}

// x = m + L z √(ν / χ²)
Eigen::MatrixXd TMixture::draw(Halton& sequence, Eigen::Index count) const {
  const Eigen::Index d = parts_[0].centre.size();
  Eigen::MatrixXd points(d, count);
  Eigen::VectorXd normal(d);
  for (Eigen::Index n = 0; n < count; ++n) {
    const std::vector<double> uniform = sequence.next();
    std::size_t k = 0;
    for (double left = uniform[0]; k + 1 < parts_.size() && (left -= parts_[k].share) > 0;) ++k;
    for (Eigen::Index j = 0; j < d; ++j) normal[j] = normal_quantile(uniform[1 + j]);
    normal *= std::sqrt(freedom_ / chi_square_quantile(freedom_, uniform[1 + d]));
    points.col(n) = parts_[k].centre + roots_[k].lazyProduct(normal);
  }
  return points;
}

// Expectation and maximisation (Cappé et al. 2008). A point pulls on a part by its weight, times
// the part's responsibility for it, over its stretch.
std::vector<TPart> TMixture::fit(const Eigen::MatrixXd& points, const Eigen::ArrayXd& weights,
                                 double effective, std::vector<TPart> earlier,
                                 RandomStream& random) {
  constexpr double kMostParts = 24;
  constexpr double kMostPoints = 4000;
  constexpr int kIterations = 6;  // Each later fit goes on from this one.
  const auto d = static_cast<double>(points.rows());
  const auto resampled = [&](const Eigen::ArrayXd& own, double count) {
    return random.resample({own.data(), std::size_t(own.size())}, static_cast<std::size_t>(count));
  };
  const std::vector<std::size_t> kept =
      resampled(weights, std::clamp(3 * effective, 100.0, kMostPoints));
  Eigen::MatrixXd x(points.rows(), kept.size());
  for (Eigen::Index n = 0; n < x.cols(); ++n)
    x.col(n) = points.col(static_cast<Eigen::Index>(kept[n]));
  // A part has (d + 1) (d + 2) / 2 numbers, and each gets two points.
  const auto count =
      static_cast<std::size_t>(std::clamp(effective / (d + 1) / (d + 2), 1.0, kMostParts));

  std::vector<TPart> parts = std::move(earlier);
  std::ranges::stable_sort(parts, std::greater(), &TPart::share);
  parts.resize(std::min(parts.size(), std::max<std::size_t>(count - count / 8, 1)));
  for (TPart& part : parts) part.share = 1;
  const Terms known = TMixture(parts).terms(x);
  Eigen::ArrayXd distances = known.stretch.rowwise().minCoeff() - 1;
  while (parts.size() < count && distances.sum() > 0) {  // New parts go where the others are far.
    const auto seed = static_cast<Eigen::Index>(resampled(distances, 1)[0]);
    Eigen::Index nearest = 0;
    known.logs.row(seed).maxCoeff(&nearest);
    parts.push_back({1, x.col(seed), parts[nearest].scale / 2});
    distances = distances.min(TMixture({parts.back()}).terms(x).stretch.col(0) - 1);
  }

  for (int iteration = 0; iteration < kIterations; ++iteration) {
    const Terms own = TMixture(parts).terms(x);
    const Eigen::ArrayXXd shares = (own.logs.colwise() - log_sum_of_rows(own.logs)).exp();
    for (Eigen::Index k = 0; TPart & part : parts) {
      constexpr double kLeastShare = 1e-9;
      Eigen::VectorXd pull = shares.col(k) / own.stretch.col(k);
      part.share = std::max(shares.col(k++).mean(), kLeastShare);
      if (part.share == kLeastShare) continue;
      pull /= pull.sum();
      part.centre = x.lazyProduct(pull);
      const Eigen::MatrixXd spread = (x.colwise() - part.centre) * pull.cwiseSqrt().asDiagonal();
      // Its old scale counts as d + 2 points, so that a part with few of them does not collapse.
      const double trust = effective * part.share / (effective * part.share + d + 2);
      part.scale = trust * spread.lazyProduct(spread.transpose()) + (1 - trust) * part.scale;
    }
  }
  return parts;
}

}  // namespace momenta::detail
