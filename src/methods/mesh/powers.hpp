// Any number of one step, as a product of its repeated squares. That costs the same however stiff
// a chain is, and adds only numbers that are not negative, so the tails keep their digits.
#pragma once

#include "kernels/mesh/workspace.hpp"
#include "src/methods/mesh/step.hpp"

namespace momenta::detail {

/// What the lower squares are still wanted for.
struct Kept {
  bool for_other_counts, for_gradient;
};

template <class Real>
class Powers {
 public:
  /// A square pays for itself only over so many `uses`.
  Powers(std::shared_ptr<Step<Real>> step, double uses, Kept kept)
      : squares_{std::move(step)}, uses_(uses), kept_(kept) {}

  void append(double count, Steps<Real>& steps) {
    for (std::size_t k = 0; count > 0; ++k) {
      // A square costs as much as a product with a third of its columns, as those come from memory.
      if (count == 1 || 1.5 * count * uses_ < squares_[k]->forward.width()) {
        steps.insert(steps.end(), static_cast<std::size_t>(count), squares_[k]);
        return;
      }
      if (std::fmod(count, 2) == 1) steps.push_back(squares_[k]);
      count = std::floor(count / 2);
      if (k + 1 == squares_.size()) squares_.push_back(square_of(k));
      if (!kept_.for_other_counts) squares_[k].reset();
    }
  }

 private:
  /// The rounding in a column's sum doubles with each square, so now and then it is taken out.
  std::shared_ptr<Step<Real>> square_of(std::size_t k) const {
    constexpr std::size_t kBetweenCorrections = 12;
    BandMatrix square = squares_[k]->forward.template squared<Real>(kLeastMass);
    if ((k + 1) % kBetweenCorrections == 0) {
      std::vector<double> sums(square.panels() * BandMatrix::kRows);
      square.each_entry([&](int j, double entry) { sums[j] += entry; });
      for (double& sum : sums) sum = sum > 0 ? 1 / sum : 0;
      square.each_entry([&](int j, double& entry) { entry *= sums[j]; });
    }
    return held<Real>({std::move(square), kept_.for_gradient ? squares_[k] : nullptr});
  }

  Steps<Real> squares_;
  double uses_;
  Kept kept_;
};

}  // namespace momenta::detail
