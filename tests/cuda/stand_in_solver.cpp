// The stand-in's cuSOLVER and cuBLAS, on LAPACK and the BLAS.
#include <cblas.h>
#include <cublas_v2.h>
#include <cusolverDn.h>
#include <lapacke.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <random>

#include "tests/cuda/stand_in.hpp"

// NOLINTBEGIN(readability-identifier-naming): these names are NVIDIA's.
struct cusolverDnContext {
  cudaStream_t stream = nullptr;
};
struct cublasContext {
  cudaStream_t stream = nullptr;
};
struct syevjInfo {};
struct cusolverDnParams {};

namespace momenta::stand_in {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr std::size_t kHostWorkspace = 64;

cusolverStatus_t solver_outcome(const char* call) {
  return static_cast<cusolverStatus_t>(enter(call));
}

template <class Status, class Handle>
Status create_handle(const char* call, Handle** handle) {
  if (const int status = enter(call)) return static_cast<Status>(status);
  *handle = new Handle;
  ++counters().live_resources;
  return {};
}

template <class Status, class Handle>
Status destroy_handle(Handle* handle) {
  delete handle;
  --counters().live_resources;
  return {};
}

void require_batch(std::int64_t count, cublasFillMode_t triangle) {
  constexpr std::int64_t kMostMatrices = 16384;
  if (count < 1 || count > kMostMatrices) fault("a batch is empty or oversized");
  if (triangle != CUBLAS_FILL_MODE_LOWER) fault("only the lower triangle is stood in for");
  counters().most_matrices = std::max<std::size_t>(counters().most_matrices, count);
}

void require_finite_triangle(const double* matrix, int n, int stride, const char* call) {
  for (int j = 0; j < n; ++j) {
    if (!std::all_of(matrix + j * stride + j, matrix + j * stride + n,
                     [](double x) { return std::isfinite(x); })) {
      fault(std::string(call) + " was given NaN or an infinity");
    }
  }
}

std::size_t eigen_workspace(std::int64_t n, std::int64_t count) { return (2 * n * n + 8) * count; }

void queue_eigensolver(cudaStream_t stream, int n, double* matrices, double* values, void* work,
                       std::size_t work_bytes, int* info, std::size_t count) {
  require_on_device(matrices, count * n * n * sizeof(double), "the eigensolver's matrices");
  require_on_device(values, count * n * sizeof(double), "the eigenvalues");
  require_on_device(info, count * sizeof(int), "the eigensolver's info");
  require_on_device(work, work_bytes, "the eigensolver's workspace");
  const std::size_t needed = eigen_workspace(n, static_cast<std::int64_t>(count)) * sizeof(double);
  if (work_bytes < needed) fault("the eigensolver's workspace is too small");
  const bool first_fails = enter("convergence") != 0;
  enqueue(stream, [=] {
    static std::mt19937 signs;
    std::memset(work, 0xff, needed);
    for (std::size_t k = 0; k < count; ++k) {
      double* matrix = matrices + k * n * n;
      require_finite_triangle(matrix, n, n, "an eigensolver");
      info[k] = LAPACKE_dsyev(LAPACK_COL_MAJOR, 'V', 'L', n, matrix, n, values + k * n);
      for (int j = 0; j < n; ++j) cblas_dscal(n, signs() % 2 == 0 ? 1 : -1, matrix + j * n, 1);
    }
    if (first_fails)
      info[0] = n + 1;  // Its results stay plausible, as an unconverged solver's would.
  });
}

}  // namespace

extern "C" {

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle) {
  return create_handle<cusolverStatus_t>("cusolverDnCreate", handle);
}
cusolverStatus_t cusolverDnCreateSyevjInfo(syevjInfo_t* info) {
  return create_handle<cusolverStatus_t>("cusolverDnCreateSyevjInfo", info);
}
cusolverStatus_t cusolverDnCreateParams(cusolverDnParams_t* params) {
  return create_handle<cusolverStatus_t>("cusolverDnCreateParams", params);
}
cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  return create_handle<cublasStatus_t>("cublasCreate", handle);
}
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
  return destroy_handle<cusolverStatus_t>(handle);
}
cusolverStatus_t cusolverDnDestroySyevjInfo(syevjInfo_t info) {
  return destroy_handle<cusolverStatus_t>(info);
}
cusolverStatus_t cusolverDnDestroyParams(cusolverDnParams_t params) {
  return destroy_handle<cusolverStatus_t>(params);
}
cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  return destroy_handle<cublasStatus_t>(handle);
}

cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return solver_outcome("cusolverDnSetStream");
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return static_cast<cublasStatus_t>(enter("cublasSetStream"));
}

cusolverStatus_t cusolverDnDpotrfBatched(cusolverDnHandle_t handle, cublasFillMode_t triangle,
                                         int n, double* matrices[], int stride, int* info,
                                         int count) {
  if (const cusolverStatus_t status = solver_outcome("cusolverDnDpotrfBatched")) return status;
  require_batch(count, triangle);
  require_on_device(matrices, count * sizeof(double*), "potrfBatched's pointer array");
  counters().factored += count;
  require_on_device(info, count * sizeof(int), "potrfBatched's info");
  enqueue(handle->stream, [=] {
    for (int k = 0; k < count; ++k) {
      require_on_device(matrices[k], sizeof(double) * n * stride, "a matrix of potrfBatched");
      info[k] = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', n, matrices[k], stride);
      for (int j = 0; j < n; ++j) std::fill_n(matrices[k] + j * stride, info[k] == 0 ? j : n, kNan);
    }
  });
  return CUSOLVER_STATUS_SUCCESS;
}

cublasStatus_t cublasDtrsmBatched(cublasHandle_t handle, cublasSideMode_t side,
                                  cublasFillMode_t triangle, cublasOperation_t operation,
                                  cublasDiagType_t diagonal, int m, int n, const double* alpha,
                                  const double* const a[], int a_stride, double* const b[],
                                  int b_stride, int count) {
  if (const int status = enter("cublasDtrsmBatched")) return static_cast<cublasStatus_t>(status);
  require_batch(count, triangle);
  require_on_device(a, count * sizeof(double*), "trsmBatched's first pointer array");
  require_on_device(b, count * sizeof(double*), "trsmBatched's second pointer array");
  const int size = side == CUBLAS_SIDE_LEFT ? m : n;
  enqueue(handle->stream, [=, scale = *alpha] {
    for (int k = 0; k < count; ++k) {
      require_on_device(a[k], sizeof(double) * size * a_stride, "a factor of trsmBatched");
      require_on_device(b[k], sizeof(double) * n * b_stride, "a right-hand side of trsmBatched");
      require_finite_triangle(a[k], size, a_stride, "trsmBatched");
      cblas_dtrsm(CblasColMajor, side == CUBLAS_SIDE_LEFT ? CblasLeft : CblasRight, CblasLower,
                  operation == CUBLAS_OP_N ? CblasNoTrans : CblasTrans,
                  diagonal == CUBLAS_DIAG_UNIT ? CblasUnit : CblasNonUnit, m, n, scale, a[k],
                  a_stride, b[k], b_stride);
    }
  });
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDgemm(cublasHandle_t handle, cublasOperation_t of_a, cublasOperation_t of_b,
                           int m, int n, int k, const double* alpha, const double* a, int a_stride,
                           const double* b, int b_stride, const double* beta, double* c,
                           int c_stride) {
  if (const int status = enter("cublasDgemm")) return static_cast<cublasStatus_t>(status);
  if (of_a != CUBLAS_OP_N || of_b != CUBLAS_OP_T) fault("only A Bᵀ is stood in for");
  if (k < 1 || a_stride < m || b_stride < n || c_stride < m) return CUBLAS_STATUS_INVALID_VALUE;
  require_on_device(a, sizeof(double) * a_stride * k, "gemm's first factor");
  require_on_device(b, sizeof(double) * b_stride * k, "gemm's second factor");
  require_on_device(c, sizeof(double) * c_stride * n, "gemm's result");
  enqueue(handle->stream, [=, scale = *alpha, kept = *beta] {
    cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, m, n, k, scale, a, a_stride, b, b_stride,
                kept, c, c_stride);
  });
  return CUBLAS_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDsyevjBatched_bufferSize(cusolverDnHandle_t /*handle*/,
                                                    cusolverEigMode_t /*mode*/,
                                                    cublasFillMode_t triangle, int n,
                                                    const double* /*matrices*/, int /*stride*/,
                                                    const double* /*values*/, int* doubles,
                                                    syevjInfo_t /*params*/, int count) {
  require_batch(count, triangle);
  *doubles = static_cast<int>(eigen_workspace(n, count));
  return solver_outcome("cusolverDnDsyevjBatched_bufferSize");
}

cusolverStatus_t cusolverDnDsyevjBatched(cusolverDnHandle_t handle, cusolverEigMode_t mode,
                                         cublasFillMode_t triangle, int n, double* matrices,
                                         int stride, double* values, double* work, int doubles,
                                         int* info, syevjInfo_t params, int count) {
  if (const cusolverStatus_t status = solver_outcome("cusolverDnDsyevjBatched")) return status;
  require_batch(count, triangle);
  if (mode != CUSOLVER_EIG_MODE_VECTOR || stride != n || params == nullptr)
    return CUSOLVER_STATUS_INVALID_VALUE;
  queue_eigensolver(handle->stream, n, matrices, values, work, doubles * sizeof(double), info,
                    count);
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXsyevBatched_bufferSize(
    cusolverDnHandle_t /*handle*/, cusolverDnParams_t /*params*/, cusolverEigMode_t /*mode*/,
    cublasFillMode_t triangle, std::int64_t n, cudaDataType /*type*/, const void* /*matrices*/,
    std::int64_t /*stride*/, cudaDataType /*value_type*/, const void* /*values*/,
    cudaDataType /*compute_type*/, std::size_t* device_bytes, std::size_t* host_bytes,
    std::int64_t count) {
  require_batch(count, triangle);
  *device_bytes = eigen_workspace(n, count) * sizeof(double);
  *host_bytes = n % 2 == 0 ? 0 : kHostWorkspace;  // A size may be zero.
  return solver_outcome("cusolverDnXsyevBatched_bufferSize");
}

cusolverStatus_t cusolverDnXsyevBatched(cusolverDnHandle_t handle, cusolverDnParams_t params,
                                        cusolverEigMode_t mode, cublasFillMode_t triangle,
                                        std::int64_t n, cudaDataType type, void* matrices,
                                        std::int64_t stride, cudaDataType value_type, void* values,
                                        cudaDataType compute_type, void* device_work,
                                        std::size_t device_bytes, void* host_work,
                                        std::size_t host_bytes, int* info, std::int64_t count) {
  if (const cusolverStatus_t status = solver_outcome("cusolverDnXsyevBatched")) return status;
  require_batch(count, triangle);
  if (n * stride * count > std::numeric_limits<std::int32_t>::max())
    fault("XsyevBatched's batch is oversized");
  if (mode != CUSOLVER_EIG_MODE_VECTOR || stride != n || params == nullptr ||
      host_work == nullptr || (n % 2 != 0 && host_bytes < kHostWorkspace) || type != CUDA_R_64F ||
      value_type != CUDA_R_64F || compute_type != CUDA_R_64F) {
    return CUSOLVER_STATUS_INVALID_VALUE;
  }
  std::memset(host_work, 0xff, host_bytes);
  queue_eigensolver(handle->stream, static_cast<int>(n), static_cast<double*>(matrices),
                    static_cast<double*>(values), device_work, device_bytes, info, count);
  return CUSOLVER_STATUS_SUCCESS;
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming)

}  // namespace momenta::stand_in
