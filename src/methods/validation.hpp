// Refusals of bad options, parameters and data, made before any work starts.
#pragma once

#include <cstddef>
#include <span>
#include <string>

#include "momenta/data.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

void check_order(int states, int order);

/// Any other prediction, update, frame or repair is a request for that very moment filter.
bool is_default_filter(const FilterOptions& options);
inline constexpr const char* kOnlyDefaultFilter =
    "it has only the default prediction, update, frame and repair";

/// A method's obstacle, if it takes no more than `most`.
std::string too_many_states(const ModelInfo& info, int most);

/// The options with the default order and limit on pieces filled in.
FilterOptions checked(const ModelInfo& info, FilterOptions options);

/// The places of the named parameters. A name may not repeat.
std::vector<int> parameter_indices(const Model& model, const std::vector<std::string>& names);

/// The same for a fit, in which no names mean all, and there must be some.
std::vector<int> free_parameters(const Model& model, const std::vector<std::string>& names);

/// Refuses any that is not within (0, 1).
void check_probabilities(std::span<const double> probabilities);

/// One set of values for all runs, or one for each.
struct ParameterSets {
  ParameterSets(const Model& model, const Parameters& given, std::size_t runs);

  std::span<const double> of(std::size_t run) const { return {values.data() + run * stride, size}; }

  /// Whether all runs have one value of that parameter.
  bool is_shared(std::size_t parameter) const {
    for (std::size_t at = parameter; at < values.size(); at += size) {
      if (values[at] != values[parameter]) return false;
    }
    return true;
  }

  Parameters values;
  std::size_t size;
  std::size_t stride;
};

/// The time of the run's initial law.
inline double start_of(const DataView& data, std::size_t run, const FilterOptions& options) {
  return data.starts.empty() ? options.t0 : data.starts[run];
}

/// Why a run cannot go from one time to the next, or nothing if it can.
std::string interval_fault(const ModelInfo& info, const FilterOptions& options, double from,
                           double to);

/// The data must be on the host. Each run goes on from its time in `starts`, or else from t0.
void check_data(const ModelInfo& info, const FilterOptions& options, const DataView& data,
                std::span<const double> starts);

/// What a model has, if only the mesh takes the law of its state.
inline constexpr const char* kShapedState =
    "a state whose law is log-normal, gamma, Student's t or that of a count";

}  // namespace momenta::detail
