// How the CUDA engine uses its device, as the stand-in records it.
#include "src/backends/cuda/runtime.hpp"
#include "tests/cuda/stand_in.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

using stand_in::controls;
using stand_in::counters;

class CudaEngine : public ::testing::Test {
  void SetUp() override { counters() = {}; }
  void TearDown() override {
    controls() = {};
    EXPECT_EQ(counters().live_resources, 0) << "a resource leaked";
  }
};

const Model& well() { return builtin_model("double-well"); }
const Model& prey() { return builtin_model("prey-predator"); }

std::map<std::string, std::size_t> calls_for(const Model& model, std::size_t runs,
                                             std::size_t steps, const FilterOptions& options) {
  const Data data = simulated(model, runs, steps, {}, model.info().dt / 10);
  counters().calls.clear();
  filter(model, data, {}, one_piece(options));
  return counters().calls;
}

TEST_F(CudaEngine, OneStateIsOneLaunch) {
  auto calls = calls_for(well(), 1000, 3, {});
  EXPECT_EQ(calls["launch"], 1);
  EXPECT_EQ(calls.count("cusolverDnCreate"), 0);
  EXPECT_GE(counters().most_blocks, 32);
}

TEST_F(CudaEngine, AUsualRowHasOneWaitAndAllocatesNothing) {
  auto few = calls_for(prey(), 2, 20, {});
  auto many = calls_for(prey(), 5, 30, {});
  const auto in_ten_rows = [&](const char* call) { return many[call] - few[call]; };
  EXPECT_EQ(in_ten_rows("cudaMalloc"), 0);
  for (const char* call : {"cudaStreamSynchronize", "cudaMemcpyAsync", "cusolverDnDpotrfBatched"})
    EXPECT_EQ(in_ten_rows(call), 10) << call;
  EXPECT_GE(in_ten_rows("thrust"), 20);
  EXPECT_LE(in_ten_rows("launch") + in_ten_rows("cusolverDnDpotrfBatched") +
                in_ten_rows("cublasDtrsmBatched") + in_ten_rows("cusolverDnDsyevjBatched"),
            150);
}

TEST_F(CudaEngine, TheSolversSeeOnlyTheRunsThatNeedThem) {
  Data data = simulated(prey(), 1, 3);
  for (int run = 0; run < 9; ++run) data.add_run({}, {});
  filter(prey(), data, {}, FilterOptions::paper());
  EXPECT_EQ(counters().most_matrices, 20);  // The query for their workspace.
  EXPECT_EQ(counters().factored, 6);
}

TEST_F(CudaEngine, OneRunWithManyPointsHasManyThreads) {
  calls_for(builtin_model("lorenz"), 1, 1, {.update = Update::kKernel});
  EXPECT_GE(counters().most_items, 250);
}

TEST_F(CudaEngine, NoSolverCallIsOversized) {
  const std::vector batch(20'000, Moments<double>{{1, 0, 0, 1, 0, 1, 0, 0, 0, 0}});
  const std::vector<Rule> rules = moment_quadrature(2, 2, batch);
  EXPECT_EQ(counters().most_matrices, 16384);
  EXPECT_NEAR(std::ranges::max(rules.back().nodes), 1, 1e-12);
}

TEST_F(CudaEngine, AMillionRunsAreSplitWithinEveryLimit) {
  constexpr std::size_t kRuns = 1'000'001;
  Data data{std::vector<std::size_t>(kRuns + 1),
            std::vector<double>(kRuns),
            std::vector<double>(kRuns),
            {}};
  std::iota(data.offsets.begin(), data.offsets.end(), 0);
  for (std::size_t run = 0; run < kRuns; ++run)
    data.observations[run] = 1e-6 * static_cast<double>(run);
  controls().memory = 200 << 20;
  const FilterResult result =
      filter(builtin_model("ou"), data, {}, one_piece({.order = 2, .update = Update::kNodes}));
  // The two nodes are ±1/2.
  for (std::size_t run = 0; run < kRuns; ++run)
    ASSERT_NEAR(result.means[run], 0.5 * std::tanh(0.5 * data.observations[run]), 1e-12);
}

TEST_F(CudaEngine, OutOfMemoryHalvesTheChunk) {
  const Data data = simulated(prey(), 10, 3);
  const FilterResult expected = filter(prey(), data);
  for (const auto& [call, skip] : {std::pair{"cudaMalloc", 0}, {"cudaMalloc", 1}, {"launch", 20}}) {
    controls() = {.failing_call = call, .status = cudaErrorMemoryAllocation, .skip = skip};
    const FilterResult result = filter(prey(), data);
    EXPECT_TRUE(controls().failing_call.empty());
    for (std::size_t k = 0; k < 30; ++k) EXPECT_NEAR(result.means[k], expected.means[k], 1e-12);
  }
  controls() = {.failing_call = "cudaMalloc", .status = cudaErrorMemoryAllocation};
  counters().calls.clear();
  simulate(well(), {.runs = 10, .steps = 1});
  EXPECT_EQ(counters().calls["launch"], 2);
  controls() = {.memory = 1000};
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, "out of memory",
                      refusal<BackendError>([&] { filter(prey(), data); }));
}

TEST_F(CudaEngine, EveryFailedCallIsReportedByName) {
  const Data data = simulated(prey(), 2, 2);
  const FilterOptions options{.execution = {Backend::kCuda}};
  for (const auto& entry : calls_for(prey(), 2, 2, options)) {
    if (entry.first == "convergence" || entry.first == "thrust") continue;
    controls() = {.failing_call = entry.first, .status = 7};
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, entry.first,
                        refusal<BackendError>([&] { filter(prey(), data, {}, options); }));
  }
}

TEST_F(CudaEngine, AnEigensolverThatDoesNotConvergeFailsThatRunAlone) {
  const Data data = simulated(prey(), 2, 3);
  controls() = {.failing_call = "convergence", .status = 1, .skip = 2};
  const FilterResult result = filter(prey(), data, {}, FilterOptions::paper());
  const std::size_t unlucky = result.runs[0].ok() ? 1 : 0;
  EXPECT_EQ(result.runs[unlucky].status, Status::kNoConvergence);
  EXPECT_EQ(result.runs[unlucky].failed_at, 1);
  EXPECT_TRUE(result.runs[1 - unlucky].ok());
}

TEST_F(CudaEngine, WithNoDriverAutoTakesTheCpu) {
  controls().devices = 0;
  EXPECT_EQ(filter(well(), Data{}).backend, Backend::kCpu);
  EXPECT_EQ(refusal<BackendError>([] { resolve_backend({Backend::kCuda}); }),
            "backend is cuda, but no CUDA device was found");
}

TEST_F(CudaEngine, AnOldDriverIsNotTakenForNoDevice) {
  controls().driver = 11040;
  EXPECT_EQ(filter(well(), Data{}).backend, Backend::kCpu);
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, "the NVIDIA driver is too old: it has CUDA 11.4,",
                      refusal<BackendError>([] { resolve_backend({Backend::kCuda}); }));
}

TEST_F(CudaEngine, AutoTakesTheCpuForFewRunsOrIfTheDeviceHasNoCode) {
  controls().multiprocessors = 2;
  const auto chosen = [&](std::size_t runs) {
    const Backend backend = filter(well(), simulated(well(), runs, 1)).backend;
    EXPECT_EQ(study(well(), {.runs = runs, .steps = 1}).backend, backend);
    return backend;
  };
  EXPECT_EQ(chosen(15), Backend::kCpu);
  const Moments<double> normal{.values = {1, 0, 1, 0}};
  EXPECT_EQ(moment_quadrature(1, 2, {&normal, 1})[0].status, Status::kOk);
  EXPECT_TRUE(counters().contexts.empty());
  EXPECT_EQ(chosen(16), Backend::kCuda);
  controls().has_code = false;
  EXPECT_EQ(chosen(16), Backend::kCpu);
}

TEST_F(CudaEngine, MakesNoContextOnAnotherDevice) {
  controls().devices = 2;
  filter(well(), simulated(well(), 1, 1), {}, {.execution = {.device = 1}});
  EXPECT_EQ(counters().contexts, std::set{1});
  EXPECT_EQ(stand_in::current_context(), -1);
}

TEST_F(CudaEngine, AWatchedSeriesGoesInBlocksAndIsTheSame) {
  const Data data = simulated(well(), 2, 512);
  const Progress progress = [](double /*share*/) { return true; };
  EXPECT_EQ(filter(well(), data, {}, one_piece({.execution = {.progress = &progress}})).means,
            filter(well(), data, {}, one_piece()).means);
  EXPECT_EQ(counters().calls["launch"], 3 + 1);
}

TEST_F(CudaEngine, UsesTheCallersDeviceStreamAndArrays) {
  controls().devices = 2;
  const Data data = simulated(well(), 3, 4);
  EXPECT_REFUSED(filter(well(), data, {}, {.execution = {.device = 2}}), "device is 2");
  const detail::Stream stream({.device = 1});
  detail::DeviceMemory memory;
  DataView view = data;
  {
    const detail::DeviceScope scope(1);
    memory = detail::allocate_on_device(24 * sizeof(double));
    auto* arrays = reinterpret_cast<double*>(memory.get());
    stream.upload(arrays, data.times.data(), 12);
    stream.upload(arrays + 12, data.observations.data(), 12);
    view.times = {arrays, 12};
    view.observations = {arrays + 12, 12};
    view.memory = Memory::kDevice;
  }
  const FilterResult result =
      filter(well(), view, {}, {.execution = {.device = 1, .stream = stream.get()}});
  EXPECT_EQ(counters().last_device, 1);
  EXPECT_EQ(counters().last_stream, stream.get());
  EXPECT_EQ(result.means, filter(well(), data).means);
  EXPECT_EQ(counters().last_device, 0);
  EXPECT_REFUSED(filter(well(), view), "not on device 0");
  EXPECT_REFUSED(filter(well(), view, {}, {.execution = kOnCpu}), "the back end is the CPU");
}

}  // namespace
}  // namespace momenta::testing
