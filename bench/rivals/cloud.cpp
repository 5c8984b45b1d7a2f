#include "bench/rivals/cloud.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace momenta::rivals {
namespace {

double* flat(std::vector<Pack>& packs) { return reinterpret_cast<double*>(packs.data()); }
const double* flat(const std::vector<Pack>& packs) {
  return reinterpret_cast<const double*>(packs.data());
}

/// The largest of sign × value.
double largest(const std::vector<Pack>& values, double sign = 1) {
  Pack most = -kInfinity;
  for (const Pack value : values) most = max(most, sign * value);
  std::array<double, Pack::kLanes> lanes{};
  most.store(lanes.data());
  return *std::max_element(lanes.begin(), lanes.end());
}

}  // namespace

Cloud::Cloud(int states, int particles, Resampling resampling)
    : states_(states), count_(particles), resampling_(resampling) {
  const bool continuous = resampling == Resampling::kContinuous;
  reference::require(particles >= 1, "a particle filter needs at least one particle");
  reference::require(states == 1 || !continuous, "continuous resampling needs one state");
  weights_.resize((particles - 1) / Pack::kLanes + 1);
  spare_ = strata_ = weights_;
  std::fill_n(positions_.begin(), states, weights_);
  cumulative_.resize(count_ + 2);
  intervals_.resize(count_ + 1);
  if (continuous) keys_.fill(std::vector<std::uint64_t>(count_));
  even_out();
}

void Cloud::even_out() {
  std::ranges::fill(weights_, 1.0 / count_);
  std::fill(flat(weights_) + count_, flat(weights_) + packs() * Pack::kLanes, 0.0);
  effective_ = count_;
}

double Cloud::weigh() {
  constexpr double kLeastLog = -300;  // Or a weight's square would be subnormal, and slow.
  std::fill(flat(spare_) + count_, flat(spare_) + packs() * Pack::kLanes, -kInfinity);
  const double most = largest(spare_);
  Pack sums = 0;
  for (int p = 0; p < packs(); ++p) {
    const Pack gap = spare_[p] - most;
    sums += weights_[p] *= exp(where(gap < kLeastLog, Pack(kLeastLog), gap));
  }
  const double sum = detail::sum_of_lanes(sums);
  Pack squares = 0;
  for (Pack& weight : weights_) squares += square(weight *= 1 / sum);
  effective_ = 1 / detail::sum_of_lanes(squares);
  return most + std::log(sum);
}

bool Cloud::record(std::size_t row, double log_likelihood, Estimates& estimates) const {
  Vector<double, kMostStates> mean{};
  Matrix<double, kMostStates> covariance{};
  for (int i = 0; i < states_; ++i) {
    Pack first = 0;
    for (int p = 0; p < packs(); ++p) first += weights_[p] * positions_[i][p];
    mean[i] = detail::sum_of_lanes(first);
    for (int j = 0; j <= i; ++j) {
      Pack second = 0;
      for (int p = 0; p < packs(); ++p) {
        second += weights_[p] * (positions_[i][p] - mean[i]) * (positions_[j][p] - mean[j]);
      }
      covariance[i][j] = covariance[j][i] = detail::sum_of_lanes(second);
    }
    if (!std::isfinite(log_likelihood + covariance[i][i])) return false;
  }
  estimates.record(row, mean, covariance, log_likelihood);
  return true;
}

Particles Cloud::particles() const {
  Particles view{{}, std::span(flat(weights_), count_)};
  for (int i = 0; i < states_; ++i) view.positions[i] = std::span(flat(positions_[i]), count_);
  return view;
}

// Continuous resampling (Malik and Pitt) inverts the distribution function that joins the middles
// of the sorted particles' steps: interval i lies between particles i - 1 and i, and the outermost
// two are atoms.
void Cloud::resample(Random& random) {
  if (resampling_ == Resampling::kWhenNeeded && 2 * effective_ > count_) return;
  const bool continuous = resampling_ == Resampling::kContinuous;
  if (continuous) sort();
  const double* const weights = flat(weights_);
  const double share = continuous ? 0.5 : 1;
  double below = 0;
  for (int i = 0; i < count_; ++i) {
    cumulative_[i + 1] = count_ * (below + share * weights[i]);
    below += weights[i];
  }
  cumulative_[count_ + 1] = count_;
  choose_intervals(random);

  const int last = count_ - 1;
  for (int state = 0; state < states_; ++state) {
    const double* const from = flat(positions_[state]);
    double* const to = flat(spare_);
    if (continuous) {
      for (int k = 0; k <= last; ++k) {
        const int i = intervals_[k];
        const double width = std::max(cumulative_[i + 1] - cumulative_[i], 1e-300);
        const double along = (k + flat(strata_)[k] - cumulative_[i]) / width;
        const double left = from[std::max(i - 1, 0)];
        to[k] = left + along * (from[std::min(i, last)] - left);
      }
    } else {
      for (int k = 0; k <= last; ++k) to[k] = from[std::min(intervals_[k], last)];
    }
    std::fill(to + count_, to + packs() * Pack::kLanes, to[0]);
    positions_[state].swap(spare_);
  }
  even_out();
}

// A merge of the points with the intervals would mispredict a branch for every particle. Instead
// each interval marks the first point past its start, and a running maximum fills the gaps.
void Cloud::choose_intervals(Random& random) {
  if (resampling_ == Resampling::kWhenNeeded) {
    strata_[0] = random.uniform();
    std::ranges::fill(strata_, Pack(*flat(strata_)));
  } else {
    for (Pack& stratum : strata_) stratum = random.uniform();
  }
  const double* const strata = flat(strata_);
  const int count = count_;
  std::fill(intervals_.begin(), intervals_.end(), 0);
  for (int i = 1; i <= count; ++i) {
    const int whole = std::min(static_cast<int>(cumulative_[i]), count - 1);
    intervals_[whole + static_cast<int>(strata[whole] < cumulative_[i] - whole)] = i;
  }
  int latest = 0;
  for (int& interval : intervals_) interval = latest = std::max(latest, interval);
}

// A radix sort on the positions rounded to 22 bits, then a comparison sort of the few that tie.
// A key has the rounded position in its upper half, and the particle's index in its lower.
void Cloud::sort() {
  constexpr int kDigitBits = 11;
  constexpr int kIndexBits = 32;
  constexpr std::uint64_t kDigitMask = (1 << kDigitBits) - 1;
  const double* const x = flat(positions_[0]);
  const double lowest = -largest(positions_[0], -1);
  const double range = std::max(largest(positions_[0]) - lowest, 1e-300);
  const double scale = ((1 << 2 * kDigitBits) - 1) / range;
  const int count = count_;
  auto& [keys, moved] = keys_;
  for (int i = 0; i < count; ++i) {
    keys[i] = static_cast<std::uint64_t>((x[i] - lowest) * scale) << kIndexBits | i;
  }
  for (const int shift : {kIndexBits, kIndexBits + kDigitBits}) {
    std::array<int, kDigitMask + 1> starts{};
    for (const std::uint64_t key : keys) ++starts[key >> shift & kDigitMask];
    std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), 0);
    for (const std::uint64_t key : keys) moved[starts[key >> shift & kDigitMask]++] = key;
    keys.swap(moved);
  }

  const auto tie = [](std::uint64_t a, std::uint64_t b) { return (a ^ b) >> kIndexBits == 0; };
  const auto before = [x](std::uint32_t a, std::uint32_t b) { return x[a] < x[b]; };
  for (auto end = keys.begin(); end != keys.end();) {
    const auto begin = std::adjacent_find(end, keys.end(), tie);
    end = std::find_if(begin, keys.end(), [&](std::uint64_t key) { return !tie(key, *begin); });
    std::sort(begin, end, before);
  }

  for (Array* const array : {positions_.data(), &weights_}) {
    for (int i = 0; i < count; ++i)
      flat(spare_)[i] = flat(*array)[static_cast<std::uint32_t>(keys[i])];
    array->swap(spare_);
  }
}

}  // namespace momenta::rivals
