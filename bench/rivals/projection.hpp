// Two ways to find the joint mean and covariance of X and Y, for a Gaussian X and a function that
// gives the mean and covariance of Y given x.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "bench/rivals/dual.hpp"
#include "bench/rivals/law_moments.hpp"
#include "kernels/scalar/pack_functions.hpp"
#include "kernels/scalar/scalar.hpp"

namespace momenta::rivals {

/// The moments of Y, with Cov(Y, X).
template <std::size_t Size, std::size_t States>
struct Projection {
  Spread<double, Size> image{};
  Matrix<double, Size, States> cross{};
};

/// Linearises at the mean.
template <std::size_t States>
struct Tangent {
  using Scalar = Dual<States>;

  auto project(const Spread<double, States>& belief, auto conditional) const {
    Vector<Scalar, States> x{};
    for (std::size_t i = 0; i < States; ++i) {
      x[i].value = belief.mean[i];
      x[i].gradient[i] = 1;
    }
    const auto y = conditional(x);
    Projection<decltype(y)::kSize, States> result;
    for (std::size_t a = 0; a < y.kSize; ++a) {
      result.image.mean[a] = y.mean[a].value;
      for (std::size_t i = 0; i < States; ++i) {
        result.cross[a][i] = dot(y.mean[a].gradient, belief.covariance[i]);
      }
      for (std::size_t b = 0; b <= a; ++b) {
        result.image.covariance[a][b] = result.image.covariance[b][a] =
            y.covariance[a][b].value + dot(result.cross[a], y.mean[b].gradient);
      }
    }
    return result;
  }

 private:
  static double dot(const Vector<double, States>& a, const Vector<double, States>& b) {
    double sum = a[0] * b[0];
    for (std::size_t i = 1; i < States; ++i) sum += a[i] * b[i];
    return sum;
  }
};

struct HermiteNode {
  double position;
  double weight;
};

/// The Gauss rule of N(0, 1).
std::vector<HermiteNode> hermite_rule(int order);

/// Integrates by the product Gauss-Hermite rule, a node in each lane.
template <std::size_t States>
class GaussHermite {
 public:
  using Scalar = simd::Pack;

  explicit GaussHermite(int order) {
    const std::vector<HermiteNode> rule = hermite_rule(order);
    int count = 1;
    for (std::size_t i = 0; i < States; ++i) count *= order;
    for (int first = 0; first < count; first += Scalar::kLanes) {
      Lanes weights{};  // Spare lanes stay at the mean, with no weight.
      std::array<Lanes, States> positions{};
      for (int lane = 0; lane < Scalar::kLanes && first + lane < count; ++lane) {
        weights[lane] = 1;
        int digits = first + lane;
        for (std::size_t i = 0; i < States; ++i, digits /= order) {
          weights[lane] *= rule[digits % order].weight;
          positions[i][lane] = rule[digits % order].position;
        }
      }
      Nodes& nodes = nodes_.emplace_back(Nodes{Scalar::load(weights.data())});
      for (std::size_t i = 0; i < States; ++i)
        nodes.position[i] = Scalar::load(positions[i].data());
    }
  }

  auto project(const Spread<double, States>& belief, auto conditional) const {
    constexpr std::size_t kSize = decltype(conditional(Vector<Scalar, States>{}))::kSize;
    const Matrix<double, States> root = detail::cholesky(belief.covariance);
    Vector<double, kSize> origin{};  // Sums are taken about one node's value, lest they cancel.
    Spread<Scalar, kSize> sums;
    Matrix<Scalar, kSize, States> cross{};
    for (const Nodes& nodes : nodes_) {
      Vector<Scalar, States> offset{};
      Vector<Scalar, States> x{};
      for (std::size_t i = 0; i < States; ++i) {
        for (std::size_t j = 0; j <= i; ++j) offset[i] += root[i][j] * nodes.position[j];
        x[i] = belief.mean[i] + offset[i];
      }
      auto y = conditional(x);
      for (std::size_t a = 0; a < kSize; ++a) {
        if (&nodes == nodes_.data()) origin[a] = first_lane(y.mean[a]);
        y.mean[a] -= origin[a];
        const Scalar weighted = nodes.weight * y.mean[a];
        sums.mean[a] += weighted;
        for (std::size_t i = 0; i < States; ++i) cross[a][i] += weighted * offset[i];
        for (std::size_t b = 0; b <= a; ++b) {
          sums.covariance[a][b] += weighted * y.mean[b] + nodes.weight * y.covariance[a][b];
        }
      }
    }

    Projection<kSize, States> result;
    Vector<double, kSize> shift{};
    for (std::size_t a = 0; a < kSize; ++a) {
      shift[a] = detail::sum_of_lanes(sums.mean[a]);
      result.image.mean[a] = origin[a] + shift[a];
      for (std::size_t i = 0; i < States; ++i)
        result.cross[a][i] = detail::sum_of_lanes(cross[a][i]);
      for (std::size_t b = 0; b <= a; ++b) {
        result.image.covariance[a][b] = result.image.covariance[b][a] =
            detail::sum_of_lanes(sums.covariance[a][b]) - shift[a] * shift[b];
      }
    }
    return result;
  }

 private:
  using Lanes = std::array<double, Scalar::kLanes>;

  struct Nodes {
    Scalar weight;
    Vector<Scalar, States> position{};
  };

  static double first_lane(Scalar x) {
    Lanes lanes{};
    x.store(lanes.data());
    return lanes[0];
  }

  std::vector<Nodes> nodes_;
};

}  // namespace momenta::rivals
