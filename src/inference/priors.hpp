// The priors of a call: the model's own, and those that the caller gives.
#pragma once

#include <optional>

#include "momenta/fit.hpp"
#include "src/program/parameter_formulas.hpp"

namespace momenta::detail {

/// `set` is always a whole set of parameters, and `free` has places in it.
class ModelPriors {
 public:
  ModelPriors(const Model& model, const Priors& given);

  bool has(int parameter) const { return laws_[parameter].has_value(); }

  /// The declared parameters, with their bounds narrowed to where their priors have mass.
  std::vector<Parameter> narrowed(std::span<const int> free) const;

  /// Of the free parameters that have priors. The others are given, whatever priors they have.
  double log_density(std::span<const double> set, std::span<const int> free) const;

  /// Moves each free parameter that has a prior to its quantile, given the earlier ones.
  void place(std::span<double> set, std::span<const int> free,
             std::span<const double> probabilities) const;

 private:
  struct Law {
    ParameterFormulas log_density, cdf;
    Parameter support;
  };

  Law compiled(int index, const Parameters& defaults, const ParameterFormulas& log_density,
               const ParameterFormulas& cdf, bool is_conditional) const;

  const ModelInfo& info_;
  std::vector<std::optional<Law>> laws_;
};

}  // namespace momenta::detail
