// How the CUDA engine uses its device, as the stand-in records it.
#include "src/backends/cuda/runtime.hpp"
#include "src/methods/choice.hpp"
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
  const bool is_map = model.info().dynamics == Dynamics::kDiscrete;
  const Data data = simulated(model, runs, steps, {}, is_map ? 0 : model.info().dt / 10);
  counters().calls.clear();
  filter(model, data, {}, one_piece(options));
  return counters().calls;
}

/// A call of cuSOLVER or cuBLAS counts as one, and CUB's selection as the two that it is.
std::size_t launches_in(std::map<std::string, std::size_t> calls) {
  return calls["launch"] + 2 * calls["cub::DeviceSelect"] + calls["cub::DeviceSegmentedReduce"] +
         calls["cusolverDnDpotrfBatched"] + calls["cublasDtrsmBatched"] +
         calls["cusolverDnDsyevjBatched"];
}

/// Those of 10 rows, after the first 20.
std::map<std::string, std::size_t> calls_in_ten_rows(const Model& model, std::size_t runs,
                                                     const FilterOptions& options) {
  auto calls = calls_for(model, runs, 30, options);
  for (const auto& [name, count] : calls_for(model, runs, 20, options)) calls[name] -= count;
  return calls;
}

TEST_F(CudaEngine, OneStateTakesManyRowsInALaunchAndNeedsNoSolver) {
  auto calls = calls_for(well(), 1000, 20, {});
  EXPECT_EQ(calls["launch"], 2);
  EXPECT_EQ(calls.count("cusolverDnCreate"), 0);
  EXPECT_GE(counters().most_blocks, 32);
}

TEST_F(CudaEngine, AStepOfPreyPredatorHasAtMost40LaunchesAnd3WaitsAndAllocatesNothing) {
  auto calls = calls_in_ten_rows(prey(), 64, {});
  EXPECT_LE(launches_in(calls), 10 * 40);
  EXPECT_LE(calls["cudaStreamSynchronize"], 10 * 3);
  EXPECT_EQ(calls["cudaMalloc"], 0);
  EXPECT_EQ(calls["cusolverDnDpotrfBatched"], 10);
  EXPECT_EQ(calls["cub::DeviceSegmentedReduce"], 10 * 3);
}

TEST_F(CudaEngine, ThePapersFilterUsesTheSolversWithOneStateToo) {
  for (const auto& [model, rules] : {std::pair{&well(), 1}, {&prey(), 2}}) {
    auto calls = calls_in_ten_rows(*model, 2, FilterOptions::paper());
    EXPECT_EQ(calls["cusolverDnDpotrfBatched"], 10 * rules);
    EXPECT_EQ(calls["cublasDtrsmBatched"], 10 * rules * 2);
    EXPECT_EQ(calls["cusolverDnDsyevjBatched"], 10 * rules);
    EXPECT_EQ(calls["cudaStreamSynchronize"], 10 * 2);
  }
}

TEST_F(CudaEngine, OnlyTheRunsThatHaveSubstepsLeftTakeThem) {
  Data data;
  for (int run = 0; run < 9; ++run) data.add_run({run == 4 ? 0.05 : 0.01}, {kMissing});
  FilterOptions options = FilterOptions::paper();
  options.max_step = 0.01;
  filter(prey(), data, {}, options);
  EXPECT_EQ(counters().factored, 8 + 5);
}

TEST_F(CudaEngine, ALongRowIsCutIntoShortLaunches) {
  const Data data = reference::even_run(1, 1, {1});
  const auto on = [&](const Execution& execution) {
    return filter(well(), data, {}, one_piece({.max_step = 1e-3, .execution = execution})).means[0];
  };
  EXPECT_NEAR(on({}), on(kOnCpu), 1e-9);
  EXPECT_GT(counters().calls["launch"], 1000 / 64);

  const auto draw = [&](const Execution& execution) {
    return simulate(well(), {.runs = 3, .steps = 2, .dt = 30, .execution = execution}).states[5];
  };
  counters().calls.clear();
  EXPECT_NEAR(draw({}), draw(kOnCpu), 1e-6);
  EXPECT_GT(counters().calls["launch"], 2);
}

TEST_F(CudaEngine, ASmallDeviceGetsSmallerChunksForItsLaunchesToStayShort) {
  controls().multiprocessors = 1;
  calls_for(well(), 2000, 1, {});
  EXPECT_LE(counters().most_items, 1000);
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

TEST_F(CudaEngine, OneRunInPiecesHasAThreadForEachAndAllRunsShareTheSorts) {
  const FilterOptions options{.max_pieces = 48, .method = Method::kPieces};
  const Model map = parse_model(R"(state x ~ Normal(0, 1)
      state v ~ Normal(0, 1)
      next x ~ Normal(x + v, 0.1)
      next v ~ Normal(v - sin(x), 0.1)
      observe y ~ Normal(x, 1))");
  auto calls = calls_for(map, 1, 4, options);
  EXPECT_GE(counters().most_items, 3 * 48);
  EXPECT_LE(calls["cudaMalloc"], 4);
  // A split has one sort and a merge three. Each may wait once, and so may a row's few turns.
  EXPECT_LE(calls["cudaStreamSynchronize"], calls["cub::DeviceRadixSort"] / 2 + 4 * 4);
  EXPECT_LE(calls["launch"], 10 * calls["cub::DeviceRadixSort"]);
  EXPECT_LT(calls_for(map, 8, 4, options)["launch"], 2 * calls["launch"]);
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
  EXPECT_EQ(counters().calls["cudaMalloc"], 1 + 2 + 1);  // CUB has scratch of its own.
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

TEST_F(CudaEngine, AutoTouchesNoDeviceForWorkThatNoGpuWouldSpeedUp) {
  controls().always_gains = false;
  const Data data = simulate(well(), {.runs = 100, .steps = 10}).data;
  EXPECT_EQ(filter(well(), data).backend, Backend::kCpu);
  EXPECT_EQ(study(well(), {.runs = 100, .steps = 10}).backend, Backend::kCpu);
  const Moments<double> normal{.values = {1, 0, 1, 0}};
  EXPECT_EQ(moment_quadrature(1, 2, {&normal, 1})[0].status, Status::kOk);
  EXPECT_EQ(counters().queries, 0);
  EXPECT_TRUE(counters().contexts.empty());
}

TEST_F(CudaEngine, AutoWeighsTheWorkAgainstTheCoresAndTheDevice) {
  controls().always_gains = false;
  const auto chosen = [](const char* model, std::size_t runs, double rows, int threads = 8) {
    return detail::execution_for(builtin_model(model), {.execution = {.threads = threads}},
                                 {runs, rows})
        .backend;
  };
  EXPECT_EQ(chosen("prey-predator", 1, 1e9), Backend::kCpu);
  EXPECT_EQ(chosen("prey-predator", 10'000, 20), Backend::kCpu);
  EXPECT_EQ(chosen("prey-predator", 100'000, 2000, 256), Backend::kCpu);
  EXPECT_EQ(chosen("ou", 1'000'000, 1000, 64), Backend::kCpu);
  controls().multiprocessors = 4;
  EXPECT_EQ(chosen("prey-predator", 100'000, 2000), Backend::kCpu);
  EXPECT_TRUE(counters().contexts.empty());
  controls().multiprocessors = 108;
  EXPECT_EQ(chosen("prey-predator", 100'000, 2000), Backend::kCuda);
  controls().has_code = false;
  EXPECT_EQ(chosen("prey-predator", 100'000, 2000), Backend::kCpu);
}

TEST_F(CudaEngine, MakesNoContextOnAnotherDevice) {
  controls().devices = 2;
  filter(well(), simulated(well(), 1, 1), {}, {.execution = {.device = 1}});
  EXPECT_EQ(counters().contexts, std::set{1});
  EXPECT_EQ(stand_in::current_context(), -1);
}

TEST_F(CudaEngine, ASeriesCanBeStoppedBetweenLaunches) {
  const Progress progress = [](double /*share*/) { return counters().calls["launch"] == 0; };
  const Data many = simulated(well(), 256, 2048);
  EXPECT_THROW(filter(well(), many, {}, one_piece({.execution = {.progress = &progress}})),
               Cancelled);
  EXPECT_LT(counters().calls["launch"], 2048 / 64);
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
