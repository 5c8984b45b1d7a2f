// Halton's sequence with each digit permuted at random (Owen 2017). Each point is uniform, and
// together they are far more even than independent ones.
#pragma once

#include <vector>

#include "kernels/simulate/stream.hpp"

namespace momenta::detail {

class Halton {
 public:
  Halton(std::size_t dimensions, RandomStream& random) {
    constexpr double kResolution = 0x1p40;
    for (int base = 2; axes_.size() < dimensions; ++base) {
      const auto divides = [&](const Axis& own) { return base % own[0].size() == 0; };
      if (std::ranges::any_of(axes_, divides)) continue;
      Axis& axis = axes_.emplace_back(std::lround(std::log(kResolution) / std::log(base)),
                                      std::vector<int>(base));
      for (std::vector<int>& permutation : axis) {
        std::iota(permutation.begin(), permutation.end(), 0);
        random.shuffle(permutation);
      }
    }
  }

  /// The next point, strictly inside the unit cube.
  std::vector<double> next() {
    std::vector<double> point;
    for (const Axis& axis : axes_) {
      const std::size_t base = axis[0].size();
      double sum = 0;
      double unit = 1;
      for (std::size_t rest = index_; const std::vector<int>& permutation : axis) {
        sum += permutation[rest % base] * (unit /= static_cast<double>(base));
        rest /= base;
      }
      point.push_back(sum + unit / 2);
    }
    ++index_;
    return point;
  }

 private:
  using Axis = std::vector<std::vector<int>>;  ///< A permutation for each digit.

  std::vector<Axis> axes_;
  std::size_t index_ = 0;
};

}  // namespace momenta::detail
