#include "src/backends/cuda/solver.hpp"

#include <algorithm>
#include <array>
#include <limits>

#include "src/backends/cuda/libraries.hpp"

#define MOMENTA_SOLVE(function, ...) check(MOMENTA_LOADED(function)(__VA_ARGS__), #function)

namespace momenta::detail {
namespace {

/// XsyevBatched is reported to fail near twice this, and it keeps every `int` size from
/// overflowing.
constexpr std::size_t kMostMatrices = 16384;

/// Above this size syevjBatched slows sharply, and XsyevBatched takes over.
constexpr int kLargestJacobi = 32;

constexpr cublasFillMode_t kLower = CUBLAS_FILL_MODE_LOWER;
constexpr cusolverEigMode_t kVectors = CUSOLVER_EIG_MODE_VECTOR;

/// Calls call(first, count) on pieces that one library call can take.
template <class Call>
void in_pieces(std::size_t matrices, Call call) {
  for (std::size_t first = 0; first < matrices; first += kMostMatrices) {
    call(first, static_cast<int>(std::min(kMostMatrices, matrices - first)));
  }
}

template <class Handle, class Status>
std::shared_ptr<Handle> create_handle(const char* name, Status (*create)(Handle**),
                                      Status (*destroy)(Handle*)) {
  Handle* handle = nullptr;
  check(create(&handle), name);
  return {handle, destroy};
}
#define MOMENTA_HANDLE(create, destroy) \
  create_handle(#create, MOMENTA_LOADED(create), MOMENTA_LOADED(destroy))

}  // namespace

void load_solver_libraries() {
  [[maybe_unused]] const auto solver = MOMENTA_LOADED(cusolverDnXsyevBatched);
  [[maybe_unused]] const auto blas = MOMENTA_LOADED(cublasDtrsmBatched);
}

Solver::Solver(const Stream& stream)
    : stream_(stream),
      solver_(MOMENTA_HANDLE(cusolverDnCreate, cusolverDnDestroy)),
      blas_(MOMENTA_HANDLE(cublasCreate, cublasDestroy)),
      jacobi_(MOMENTA_HANDLE(cusolverDnCreateSyevjInfo, cusolverDnDestroySyevjInfo)),
      params_(MOMENTA_HANDLE(cusolverDnCreateParams, cusolverDnDestroyParams)) {
  MOMENTA_SOLVE(cusolverDnSetStream, solver_.get(), stream.get());
  MOMENTA_SOLVE(cublasSetStream, blas_.get(), stream.get());
}

std::byte* Solver::reserve(const MatrixBatch& batch, int count) {
  const int n = batch.size;
  if (n <= kLargestJacobi) {
    int doubles = 0;
    MOMENTA_SOLVE(cusolverDnDsyevjBatched_bufferSize, solver_.get(), kVectors, kLower, n,
                  batch.packed, n, batch.eigenvalues, &doubles, jacobi_.get(), count);
    if (doubles < 0) throw OutOfDeviceMemory("the size of syevjBatched's workspace overflowed");
    return device_workspace_.at_least(doubles * sizeof(double));
  }
  std::size_t device_bytes = 0;
  std::size_t host_bytes = 0;
  MOMENTA_SOLVE(cusolverDnXsyevBatched_bufferSize, solver_.get(), params_.get(), kVectors, kLower,
                n, CUDA_R_64F, batch.packed, n, CUDA_R_64F, batch.eigenvalues, CUDA_R_64F,
                &device_bytes, &host_bytes, count);
  if (host_bytes >=
      host_workspace_.size()) {  // A size may be zero, but null is not promised to do.
    stream_.wait();
    host_workspace_.resize(host_bytes + 1);
  }
  return device_workspace_.at_least(device_bytes);
}

void Solver::prepare(const MatrixBatch& batch) {
  reserve(batch, static_cast<int>(std::min(kMostMatrices, batch.most)));
}

void Solver::cholesky(const MatrixBatch& batch, std::size_t count) {
  in_pieces(count, [&](std::size_t first, int taken) {
    MOMENTA_SOLVE(cusolverDnDpotrfBatched, solver_.get(), kLower, batch.size, batch.factors + first,
                  batch.size, batch.info + first, taken);
  });
}

void Solver::congruence(const MatrixBatch& batch, std::size_t count) {
  static constexpr double kOne = 1;
  const int n = batch.size;
  in_pieces(count, [&](std::size_t first, int taken) {
    const auto solve = [&](cublasSideMode_t side, cublasOperation_t operation) {
      MOMENTA_SOLVE(cublasDtrsmBatched, blas_.get(), side, kLower, operation, CUBLAS_DIAG_NON_UNIT,
                    n, n, &kOne, batch.factors + first, n, batch.targets + first, n, taken);
    };
    solve(CUBLAS_SIDE_LEFT, CUBLAS_OP_N);
    solve(CUBLAS_SIDE_RIGHT, CUBLAS_OP_T);
  });
}

void Solver::eigendecompose(const MatrixBatch& batch, std::size_t count) {
  const int n = batch.size;
  in_pieces(count, [&](std::size_t first, int taken) {
    std::byte* const workspace = reserve(batch, taken);
    const std::size_t bytes = device_workspace_.bytes();
    double* matrices = batch.packed + first * n * n;
    double* values = batch.eigenvalues + first * n;
    if (n > kLargestJacobi) {
      MOMENTA_SOLVE(cusolverDnXsyevBatched, solver_.get(), params_.get(), kVectors, kLower, n,
                    CUDA_R_64F, matrices, n, CUDA_R_64F, values, CUDA_R_64F, workspace, bytes,
                    host_workspace_.data(), host_workspace_.size(), batch.info + first, taken);
    } else {
      const auto doubles =
          std::min<std::size_t>(bytes / sizeof(double), std::numeric_limits<int>::max());
      MOMENTA_SOLVE(cusolverDnDsyevjBatched, solver_.get(), kVectors, kLower, n, matrices, n,
                    values, reinterpret_cast<double*>(workspace), static_cast<int>(doubles),
                    batch.info + first, jacobi_.get(), taken);
    }
  });
}

void Solver::multiply(int rows, int columns, int inner, const double* left, const double* right,
                      double* result) {
  static constexpr std::array kFactors{1.0, 0.0};
  if (inner == 0) return stream_.fill(result, 0, sizeof(double) * rows * columns);
  MOMENTA_SOLVE(cublasDgemm, blas_.get(), CUBLAS_OP_N, CUBLAS_OP_T, rows, columns, inner,
                &kFactors[0], left, rows, right, columns, &kFactors[1], result, rows);
}

}  // namespace momenta::detail
