// The kernels' settings and tolerances, from the caller's options.
#pragma once

#include "src/methods/moments/plan.hpp"

namespace momenta::detail {

/// J: the highest power of dt that a prediction keeps.
int terms_kept(const FilterOptions& options);

/// `dynamics` is that of the compiled programs. The options are valid, with an order.
Settings filter_settings(const MomentPlan& plan, const FilterOptions& options);

/// For rules of all S^d nodes.
QuadratureSettings quadrature_settings(const Shape& shape, Frame frame, Repair repair);

}  // namespace momenta::detail
