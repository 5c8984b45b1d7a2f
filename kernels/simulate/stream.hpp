// Variates one after another, for host code that draws as it goes.
#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <vector>

#include "kernels/simulate/random.hpp"

namespace momenta::detail {

/// What it gives depends only on the seed, the purpose and its number.
class RandomStream {
 public:
  RandomStream(std::uint64_t seed, Purpose purpose, std::uint64_t number = 0)
      : seed_(seed), purpose_(purpose), number_(number % kMostRandomRuns) {}

  double uniform() {
    if (uniforms_left_ == 0) refill(uniforms_, uniforms_left_);
    return uniforms_[--uniforms_left_];
  }

  double normal() {
    if (normals_left_ == 0) {
      refill(normals_, normals_left_);
      make_normal_pair(normals_[0], normals_[1]);
    }
    return normals_[--normals_left_];
  }

  /// From 0 to count - 1.
  std::size_t below(std::size_t count) {
    return static_cast<std::size_t>(uniform() * static_cast<double>(count));
  }

  template <class T>
  void shuffle(std::vector<T>& items) {
    for (std::size_t k = items.size(); k > 1; --k) std::swap(items[k - 1], items[below(k)]);
  }

  /// A place, with a chance in proportion to its weight. `sums` are the weights' partial sums.
  std::size_t choose(std::span<const double> sums) {
    return std::ranges::lower_bound(sums, uniform() * sums.back()) - sums.begin();
  }

  /// So many places by systematic resampling, in rising order: each comes as often as its weight
  /// asks, to within one.
  std::vector<std::size_t> resample(std::span<const double> weights, std::size_t count) {
    const double step = std::accumulate(weights.begin(), weights.end(), 0.0) / double(count);
    const double offset = uniform();
    std::vector<std::size_t> places;
    double sum = 0;
    for (std::size_t k = 0; k < weights.size(); ++k) {
      sum += weights[k];
      while (places.size() < count && (double(places.size()) + offset) * step < sum)
        places.push_back(k);
    }
    if (!places.empty()) places.resize(count, std::size_t{places.back()});
    return places;
  }

 private:
  void refill(std::array<double, 2>& pair, int& left) {
    pair = draw_uniforms(seed_, number_,
                         {purpose_, drawn_ % kMostRandomRows, drawn_ / kMostRandomRows}, 0);
    ++drawn_;
    left = 2;
  }

  std::uint64_t seed_;
  Purpose purpose_;
  std::uint64_t number_;
  std::uint64_t drawn_ = 0;
  std::array<double, 2> uniforms_{}, normals_{};
  int uniforms_left_ = 0;
  int normals_left_ = 0;
};

}  // namespace momenta::detail
