// One run as an SVG page.
#pragma once

#include <cstdint>
#include <string>

#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/posterior.hpp"
#include "src/files/read_data.hpp"

namespace momenta::detail {

struct PlotOptions {
  std::size_t run;
  bool smooths;
  std::uint64_t seed;               ///< Of the residuals.
  const ParameterDraws& posterior;  ///< If it names any parameters, the bands are over it.
  std::span<const Date> dates;      ///< Of all the rows, if they have any.
};

/// The observations with their predictions, the states' bands, the density of any state that has
/// several peaks, and the residuals. It filters that run again, for all that it needs.
std::string plot_run(const Model& model, const DataFile& file, const Parameters& parameters,
                     const FilterOptions& options, const PlotOptions& chosen);

}  // namespace momenta::detail
