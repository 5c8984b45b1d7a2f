// Factor, solve and eigen for the listed runs, by the library calls of solver.hpp.
//
// potrfBatched and trsmBatched take addresses, and so work on the runs' own matrices. The
// eigensolvers take one array, into which the matrices are packed. The launches around each call
// turn what the library leaves undefined into what kernels/runs/executor.hpp promises.
#pragma once

#include "kernels/runs/matrices.hpp"
#include "kernels/scalar/lanewise.hpp"
#include "src/backends/cuda/device.hpp"
#include "src/backends/cuda/launch.hpp"
#include "src/backends/cuda/work_items.hpp"

namespace momenta::detail {

inline MatrixBatch place_matrix_batch(Transfers& transfers, const Matrices<double>& matrices,
                                      std::size_t runs) {
  const std::size_t size = matrices.size;
  const std::size_t most = size > 0 ? runs * matrices.axes() : 0;
  return {.size = matrices.size,
          .most = most,
          .factors = transfers.scratch<double*>(most),
          .targets = transfers.scratch<double*>(most),
          .packed = transfers.scratch<double>(most * size * size),
          .eigenvalues = transfers.scratch<double>(most * size),
          .info = transfers.scratch<int>(most)};
}

/// Item i of a launch has matrix i of the library's call.
struct ListedMatrices {
  RunList runs;
  Matrices<double> own;
  MatrixBatch batch;
  int first_axis = 0;

  MOMENTA_INLINE int area() const { return own.size * own.size; }
  MOMENTA_INLINE double* packed(std::size_t item) const { return batch.packed + item * area(); }
  MOMENTA_INLINE double* gram(std::size_t item) const { return own.gram.first(runs.run_of(item)); }
  MOMENTA_INLINE double* of_axis(const Blocks<double>& blocks, std::size_t item) const {
    return blocks.first(runs.run_of(item), first_axis + runs.part_of(item));
  }
  MOMENTA_INLINE static void copy(const double* from, int count, double* to) {
    for (int k = 0; k < count; ++k) to[k] = from[k];
  }
};

/// A factor that fails is garbage, so a copy of each matrix is kept.
struct BeforeFactor : ListedMatrices {
  MOMENTA_HD void operator()(std::size_t item) const {
    copy(batch.factors[item] = gram(item), area(), packed(item));
  }
};

struct AfterFactor : ListedMatrices {
  MOMENTA_HD void operator()(std::size_t item) const {
    if (batch.info[item] == 0) return;
    copy(packed(item), area(), gram(item));
    lanewise::cholesky(own.size, gram(item));
  }
};

struct BeforeSolve : ListedMatrices {
  MOMENTA_HD void operator()(std::size_t item) const {
    batch.factors[item] = gram(item);
    batch.targets[item] = of_axis(own.hankel, item);
  }
};

/// The eigensolvers promise nothing for a matrix that overflowed, so they get zeros in its place.
/// The run's first eigenvalue remembers that.
struct BeforeEigen : ListedMatrices {
  MOMENTA_HD void operator()(std::size_t item) const {
    const double* matrix = of_axis(own.hankel, item);
    double total = 0;
    for (int k = 0; k < area(); ++k) total += abs(matrix[k]);
    for (int k = 0; k < area(); ++k) packed(item)[k] = is_finite(total) ? matrix[k] : 0;
    *of_axis(own.eigenvalues, item) = total;
  }
};

struct AfterEigen : ListedMatrices {
  MOMENTA_HD void operator()(std::size_t item) const {
    double* values = of_axis(own.eigenvalues, item);
    const bool failed = !is_finite(values[0]) || batch.info[item] != 0;
    copy(packed(item), area(), of_axis(own.hankel, item));
    copy(batch.eigenvalues + item * own.size, own.size, values);
    if (failed) values[0] = kMissing;
  }
};

inline void factor_listed(CudaDevice& device, const ListedMatrices& matrices) {
  const std::size_t count = matrices.runs.count;
  launch_threads(device.stream(), count, BeforeFactor{matrices});
  device.solver().cholesky(matrices.batch, count);
  launch_threads(device.stream(), count, AfterFactor{matrices});
}

inline void solve_listed(CudaDevice& device, const ListedMatrices& matrices) {
  const std::size_t count = matrices.runs.count * matrices.own.axes();
  launch_threads(device.stream(), count, BeforeSolve{matrices});
  device.solver().congruence(matrices.batch, count);
}

inline void eigen_listed(CudaDevice& device, const ListedMatrices& matrices, int axes) {
  const std::size_t count = matrices.runs.count * axes;
  launch_threads(device.stream(), count, BeforeEigen{matrices});
  device.solver().eigendecompose(matrices.batch, count);
  launch_threads(device.stream(), count, AfterEigen{matrices});
}

}  // namespace momenta::detail
