// Host work on all threads, which can be watched and cancelled.
#pragma once

#include <omp.h>

#include <exception>

#include "src/backends/watch.hpp"

namespace momenta::detail {

/// visit(k) for each k below the count, in any order. The first exception is passed on.
void each_item(std::size_t count, const Execution& execution, const auto& visit) {
  Watch watch(execution.progress, count);
  std::exception_ptr failure;
  const int threads = execution.threads > 0 ? execution.threads : omp_get_max_threads();
#pragma omp parallel for schedule(guided) num_threads(threads)
  for (std::size_t k = 0; k < count; ++k) {
    try {
      watch.report(1);
      visit(k);
    } catch (...) {
#pragma omp critical
      if (!failure) failure = std::current_exception();
      watch.abandon();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace momenta::detail
