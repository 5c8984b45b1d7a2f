// Paths and observations drawn from a model.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "momenta/data.hpp"
#include "momenta/model.hpp"
#include "momenta/options.hpp"
#include "momenta/summary.hpp"

namespace momenta {

struct SimulationOptions {
  std::size_t runs = 1;
  std::size_t steps = 0;  ///< Rows in a run; 0 means the model's own.
  double dt = 0;          ///< Rows are at t0 + dt, t0 + 2 dt, ...; 0 means the model's own.
  double t0 = 0;
  std::uint64_t seed = 0;
  std::size_t first_run = 0;  ///< Run r draws the same path for one seed, in whatever batch.

  /// Steps by inputs, shared by all runs. If there are none, a model that takes inputs is given
  /// independent standard normal ones.
  std::vector<double> inputs{};
  Execution execution{};

  /// About the most by which the chance of any interval may be off, for a diffusion.
  double tolerance = 0.01;
  double max_step = kInfinity;

  std::vector<double> times{};  ///< Of the rows, in place of `steps` and `dt`.
};

struct Simulation {
  Backend backend = Backend::kAuto;  ///< The one that ran.
  Data data;
  std::vector<double> states;  ///< Rows by states.

  /// kOk, or why a path stopped. From there on its states and observations are NaN.
  std::vector<Status> statuses;
};

Simulation simulate(const Model& model, const SimulationOptions& options,
                    const Parameters& parameters = {});

}  // namespace momenta
