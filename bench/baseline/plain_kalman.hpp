// The textbook's Kalman filter, on Eigen with sizes that are known only at run time.
#pragma once

#include "tests/reference/kalman_filter.hpp"

namespace momenta::baseline {

/// For a model in discrete time with no inputs or offsets, and whole rows at every step. It keeps
/// the covariance itself, updates that in the short form P - K H P, and reuses its matrices.
reference::Estimates plain_kalman(const reference::LinearModel& model,
                                  const reference::Series& series);

}  // namespace momenta::baseline
