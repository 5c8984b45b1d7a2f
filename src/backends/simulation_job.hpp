#pragma once

#include "src/backends/jobs.hpp"
#include "src/program/simulation_plan.hpp"

namespace momenta::detail {

struct SimulationJob {
  const SimulationPlan& plan;
  Paths paths;
};

}  // namespace momenta::detail
