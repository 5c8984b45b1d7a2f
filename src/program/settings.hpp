// The kernels' settings and tolerances, from the caller's options.
#pragma once

#include "src/program/plan.hpp"

namespace momenta::detail {

/// J: the highest power of dt that a prediction keeps.
int terms_kept(const FilterOptions& options);

/// `dynamics` is that of the compiled programs. The options are valid, with an order.
Settings filter_settings(const FilterPlan& plan, const FilterOptions& options);

/// For rules of all S^d nodes.
QuadratureSettings quadrature_settings(const Shape& shape, Frame frame, Repair repair);

StepSettings simulation_steps(Dynamics dynamics);

inline constexpr int kPieceExpansionOrder = 3;

}  // namespace momenta::detail
