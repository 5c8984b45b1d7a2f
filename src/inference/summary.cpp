#include "momenta/summary.hpp"

namespace momenta {

std::string_view name_of(Method method) {
  switch (method) {
    case Method::kMoments: return "moments";
    case Method::kKalman: return "kalman";
    case Method::kPieces: return "pieces";
    case Method::kMesh: return "mesh";
    case Method::kLattice: return "lattice";
    case Method::kAuto: break;
  }
  return "auto";
}

std::string_view describe(Status status) {
  switch (status) {
    case Status::kOk: return "ok";
    case Status::kNotPositiveDefinite:
      return "the Gram matrix of the moments is not positive definite";
    case Status::kImpossibleObservation: return "the observation is impossible under the model";
    case Status::kDynamicsNotFinite:
      return "the model returned NaN or an infinity from its initial law or its dynamics";
    case Status::kSensorNotFinite:
      return "the model returned NaN or an infinity from its observation law";
    case Status::kGradientNotFinite: return "a derivative of the model is NaN or an infinity";
    case Status::kInvalidCovariance:
      return "the model's initial law or transition has a negative variance, or a covariance that "
             "is not positive semi-definite";
    case Status::kDiverged:
      return "the state diverged, or the drift is too stiff for the limit on substeps";
    case Status::kUnresolved:
      return "the posterior is too sharp or too far out for the largest grid";
    case Status::kIllConditioned:
      return "the variances span too many digits for double precision: make the initial law less "
             "diffuse";
    case Status::kNoConvergence: return "an eigendecomposition did not converge";
    case Status::kLostDigits:
      return "rounding has taken the digits that this order needs from the moments: give central "
             "moments, or lower the order";
    case Status::kOutOfRange:
      return "a law of the state has almost no mass within the state's range";
    case Status::kUnderflow:
      return "a standard deviation is too small for double precision: state the model in smaller "
             "units";
    case Status::kParameterOutOfRange: return "a parameter is outside its range";
    case Status::kNotRun: break;
  }
  return "not run";
}

}  // namespace momenta
