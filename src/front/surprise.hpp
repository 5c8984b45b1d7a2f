// The warning that the data cannot be the model's.
//
// Each row's likelihood p is set against that of a guess q which knows nothing but the row before.
// If the data is the model's, q / p has a mean of at most 1, whatever the model. So by Ville's
// inequality the product over any stretch of rows exceeds K with a chance below 1 / K.
#pragma once

#include "src/files/read_data.hpp"
#include "src/front/advice.hpp"
#include "src/front/request.hpp"

namespace momenta::detail {

/// The row of the data at which a run's first such stretch begins. `log_likelihoods` has all rows.
std::optional<std::size_t> first_surprise(const Data& data, std::size_t run,
                                          std::span<const double> log_likelihoods);

/// For one call, whose parts must outlive it. Each function warns at most once.
struct SurpriseCheck {
  const CallRequest& request;
  const Model& model;
  const DataFile& file;
  Warn warn;

  void of_rows(std::span<const double> log_likelihoods) const;

  // These filter the data again: at the given parameters, or at what was found for the free ones.
  void of(const Parameters& sets, const FilterOptions& options) const;
  void of(const FitResult& result, const Parameters& sets, const FilterOptions& options) const;
  void of(const ProfileResult& result, const Parameters& sets, const FilterOptions& options) const;
  void of(const SampleResult& result, const Parameters& sets, const FilterOptions& options) const;
};

}  // namespace momenta::detail
