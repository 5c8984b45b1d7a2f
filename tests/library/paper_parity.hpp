// Algorithm 2 as printed, on any executor, against the plain reference.
#pragma once

#include "tests/library/support.hpp"
#include "tests/reference/moment_filter.hpp"

namespace momenta::testing {

/// A batch of 257 short runs is scored by the reference once, and filtered in batches of each size.
template <class M>
void expect_paper_parity(const Execution& execution, int order, std::size_t steps, double dt) {
  FilterOptions options = FilterOptions::paper();
  options.order = order;
  options.execution = execution;
  std::vector<Estimates> exact;
  for (const std::size_t runs : {257, 7, 1}) {
    const Data data = simulated(model_of<M>(), runs, steps, {}, dt);
    const FilterResult result = filter(model_of<M>(), data, {}, options);
    for (std::size_t run = 0; run < runs; ++run) {
      if (exact.size() == run)
        exact.push_back(reference::moment_filter(M{}, {}, Series(data, run), {.order = order}));
      ASSERT_LT(errors(estimates_of(result, data, run), exact[run]).largest(), 1e-8)
          << M::kName << ", run " << run << " of " << runs;
    }
  }
}

inline void expect_paper_parity(const Execution& execution) {
  expect_paper_parity<models::OrnsteinUhlenbeck>(execution, 8, 10, 0.1);
  expect_paper_parity<models::DoubleWell>(execution, 4, 10, 0.005);
  expect_paper_parity<models::PreyPredator>(execution, 3, 5, 0.001);
  expect_paper_parity<models::Lorenz>(execution, 2, 3, 0.002);
}

}  // namespace momenta::testing
