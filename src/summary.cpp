#include "momenta/summary.hpp"

namespace momenta {

std::string_view describe(Status status) {
  switch (status) {
    case Status::kOk: return "ok";
    case Status::kNotPositiveDefinite:
      return "the Gram matrix of the moments is not positive definite";
    case Status::kImpossibleObservation: return "the observation is impossible under the model";
    case Status::kModelNotFinite: return "the model returned NaN or an infinity";
    case Status::kDiverged:
      return "the state diverged, or the drift is too stiff for the limit on substeps";
    case Status::kUnresolved:
      return "the posterior is too sharp or too far out for the largest grid";
    case Status::kNoConvergence: return "an eigendecomposition did not converge";
    case Status::kNotRun: break;
  }
  return "not run";
}

}  // namespace momenta
