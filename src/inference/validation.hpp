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

/// The options with the default order and limit on pieces filled in.
FilterOptions checked(const ModelInfo& info, FilterOptions options);

/// One set of values for all runs, or one for each.
struct ParameterSets {
  ParameterSets(const Model& model, const Parameters& given, std::size_t runs);

  std::span<const double> of(std::size_t run) const { return {values.data() + run * stride, size}; }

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

}  // namespace momenta::detail
