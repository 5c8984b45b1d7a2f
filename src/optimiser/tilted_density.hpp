// Some functions of a LogDensity, each with a cheap term added: a prior, or a profile's pull.
#pragma once

#include <functional>

#include "src/optimiser/log_density.hpp"

namespace momenta::detail {

class TiltedDensity : public LogDensity {
 public:
  /// Of one of the new functions, at a point. It must be smooth where it is finite.
  using Tilt = std::function<double(std::size_t fit, std::span<const double> at)>;

  /// Function k is function `chosen[k]` of `base`, which must outlive it. The parameters are the
  /// base's, but may have narrower bounds.
  TiltedDensity(LogDensity& base, std::span<const Parameter> parameters,
                std::vector<std::size_t> chosen, Tilt tilt)
      : LogDensity({parameters.begin(), parameters.end()}, chosen.size()),
        base_(base),
        chosen_(std::move(chosen)),
        tilt_(std::move(tilt)) {}

  Smoothness smoothness(std::size_t fit) const override { return base_.smoothness(chosen_[fit]); }
  std::vector<bool> check(std::vector<Trial>& trials) override;
  bool make_smoother(std::size_t fit) override { return base_.make_smoother(chosen_[fit]); }
  bool is_late() const override { return base_.is_late(); }

 private:
  void compute(std::span<Trial* const> trials, bool with_gradients) override;

  LogDensity& base_;
  std::vector<std::size_t> chosen_;
  Tilt tilt_;
};

/// The gradient of a cheap, smooth function, by central differences within the bounds.
std::vector<double> cheap_gradient(std::span<const Parameter> parameters, std::vector<double> at,
                                   const std::function<double(std::span<const double>)>& function);

}  // namespace momenta::detail
