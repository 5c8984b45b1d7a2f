// A linear Gaussian model's coefficients, as programs.
#pragma once

#include "kernels/kalman/model.hpp"
#include "src/model/trace.hpp"
#include "src/program/compiler.hpp"

namespace momenta::detail {

/// What can be told from the formulas alone.
struct Linearity {
  const char* obstacle = nullptr;  ///< What the model has that is not linear and Gaussian, if any.
  Motion motion{};
  bool parameters_move_jumps = false;  ///< In the rates of a diffusion, as a function of time.
};

const Linearity& linearity_of(const Trace& trace);

struct CompiledCoefficients {
  CompiledProgram program;
  int first = 0;

  Coefficients view(auto&& upload) const { return {program.view(upload), first}; }
};

struct KalmanPlan {
  Layout layout;
  Motion motion;
  CompiledCoefficients initial{}, transition{}, scales{}, after{}, misses{}, sensors{};
  SensorShape sensor_shape{};

  /// `upload` is as for CompiledProgram::view().
  LinearModel view(auto&& upload, const IntegrationSettings& integration) const {
    return {layout,
            motion,
            integration,
            initial.view(upload),
            transition.view(upload),
            scales.view(upload),
            after.view(upload),
            sensor_shape,
            misses.view(upload),
            sensors.view(upload)};
  }
};

/// For a model with no obstacle.
const KalmanPlan& kalman_plan(const Trace& trace);

}  // namespace momenta::detail
