// All that `filter` and `smooth` give for each row, as either front asks for it.
#pragma once

#include "momenta/posterior.hpp"
#include "src/front/request.hpp"

namespace momenta::detail {

struct RowQuery {
  bool smooths = false;
  bool keeps_distributions = false;
  const ParameterDraws& posterior;  ///< If it names any parameters, the laws are averaged over it.
};

struct RowEstimates : AveragedResult {
  std::vector<double> residuals{};
};

/// What the request does not ask for is left empty.
RowEstimates estimate_rows(const CallRequest& request, const Model& model, const Data& data,
                           const Parameters& parameters, const FilterOptions& options,
                           const RowQuery& query);

}  // namespace momenta::detail
