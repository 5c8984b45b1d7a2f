// Each test plants a fault that a plain host run would hide, and sees the stand-in show it.
#include <gtest/gtest.h>
#include <thrust/iterator/counting_iterator.h>

#include <cmath>
#include <set>
#include <vector>

#include "src/backends/cuda/solver.hpp"
#include "tests/cuda/stand_in_thrust.hpp"

namespace momenta::stand_in {
namespace {

class StandIn : public ::testing::Test {
 protected:
  StandIn() { GTEST_FLAG_SET(death_test_style, "threadsafe"); }

  template <class Function>
  void run(std::size_t count, Function function) {
    thrust::for_each_n(thrust::cuda::par_nosync.on(stream_.get()),
                       thrust::counting_iterator<std::size_t>(0), count, function);
  }

  std::vector<double> read(std::size_t count) {
    std::vector<double> values(count);
    stream_.download(values.data(), device_, count);
    stream_.wait();
    return values;
  }

  /// `count` copies of one 2 by 2 matrix, which serve as every kind.
  detail::MatrixBatch copies(std::size_t count, std::array<double, 4> matrix) {
    auto** pointers = reinterpret_cast<double**>(device_ + 512);
    run(count, [=, at = device_](std::size_t k) {
      std::copy_n(matrix.begin(), 4, pointers[k] = at + 4 * k);
    });
    return {2,
            count,
            pointers,
            pointers,
            device_,
            device_ + 256,
            reinterpret_cast<int*>(device_ + 768)};
  }

  detail::Stream stream_{{}};
  detail::DeviceMemory memory_ = detail::allocate_on_device(1024 * sizeof(double));
  double* device_ = reinterpret_cast<double*>(memory_.get());
  detail::Solver solver_{stream_};
};

TEST_F(StandIn, CatchesAHostPointerOnTheDevice) {
  std::vector<double> host(4);
  EXPECT_DEATH(stream_.upload(host.data(), host.data(), 4), "not within device memory");
#if __has_builtin(__builtin_clear_padding)
  EXPECT_DEATH(run(1, [at = host.data()](std::size_t) { *at = 1; }),
               "a kernel's argument is not within device memory");
#endif
}

TEST_F(StandIn, CatchesADevicePointerOnTheHostAndOverruns) {
  EXPECT_DEATH(*static_cast<volatile double*>(device_) = 1, "");
  EXPECT_DEATH(read(1025), "not within device memory");
  EXPECT_DEATH((run(1025, [at = device_](std::size_t k) { at[k] = 0; }), stream_.wait()), "");
}

TEST_F(StandIn, WithholdsAResultUntilTheStreamIsSynchronised) {
  double result = 0;
  run(1, [at = device_](std::size_t) { *at = 7; });
  stream_.download(&result, device_, 1);
  EXPECT_EQ(result, 0);
  stream_.wait();
  EXPECT_EQ(result, 7);
}

TEST_F(StandIn, BreaksItemsThatDependOnTheirOrder) {
  run(100, [at = device_](std::size_t k) { at[k] = k == 0 ? 0 : at[k - 1] + 1; });
  EXPECT_NE(read(100).back(), 99);
}

TEST_F(StandIn, RunsItemsOnSeveralThreads) {
  run(1000, [at = device_](std::size_t k) { at[k] = gettid(); });
  const std::vector<double> threads = read(1000);
  EXPECT_GT(std::set(threads.begin(), threads.end()).size(), 1);
}

TEST_F(StandIn, PoisonsNewMemoryScratchTrianglesAndFailedFactors) {
  EXPECT_TRUE(std::isnan(read(1)[0]));
  solver_.cholesky(copies(1, {4, 2, 2, 5}), 1);
  EXPECT_EQ(read(4)[3], 2);
  EXPECT_TRUE(std::isnan(read(4)[2]));
  solver_.cholesky(copies(1, {4, 9, 9, 5}), 1);
  EXPECT_TRUE(std::isnan(read(4)[0]));
}

TEST_F(StandIn, FlipsEigenvectors) {
  solver_.eigendecompose(copies(32, {2, 1, 1, 2}), 32);
  const std::vector<double> vectors = read(128);
  std::set<bool> signs;
  for (std::size_t k = 0; k < 128; k += 4) signs.insert(vectors[k] > 0);
  EXPECT_EQ(signs.size(), 2);
}

TEST_F(StandIn, RefusesNanAndOversizedBatches) {
  EXPECT_DEATH((solver_.eigendecompose(copies(1, {1, NAN, 0, 1}), 1), stream_.wait()),
               "was given NaN");
  EXPECT_DEATH(
      cusolverDnDpotrfBatched(nullptr, CUBLAS_FILL_MODE_LOWER, 2, nullptr, 2, nullptr, 20000),
      "oversized");
}

}  // namespace
}  // namespace momenta::stand_in
