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

std::map<std::string, std::size_t> calls_for(const Model& model, std::size_t runs,
                                             std::size_t steps, const FilterOptions& options) {
  const Data data = simulated(model, runs, steps, {}, model.info().dt / 10);
  counters().calls.clear();
  filter(model, data, {}, one_piece(options));
  return counters().calls;
}

TEST_F(CudaEngine, AStepAllocatesNothingAndMovesOnlyItsAnswers) {
  const FilterOptions options{.order = 4, .update = Update::kNodes};
  auto few = calls_for(well(), 2, 3, options);
  auto many = calls_for(well(), 50, 13, options);
  EXPECT_EQ(many["cudaMalloc"], few["cudaMalloc"]);
  EXPECT_EQ(many["cudaStreamSynchronize"] - few["cudaStreamSynchronize"], 10 * 6);
  EXPECT_EQ(many["cudaMemcpyAsync"] - few["cudaMemcpyAsync"], 10 * 6);
  for (const char* call : {"cusolverDnDpotrfBatched", "cusolverDnDsyevjBatched"})
    EXPECT_EQ(many[call] - few[call], 10);
  EXPECT_EQ(calls_for(well(), 2, 3, {.execution = {.fused = true}}).count("cusolverDnCreate"), 0);
}

TEST_F(CudaEngine, OneRunWithManyNodesHasManyThreads) {
  calls_for(builtin_model("lorenz"), 1, 1, FilterOptions::paper());
  EXPECT_GE(counters().most_items, 250);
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
  EXPECT_EQ(counters().most_matrices, 16384);
  // The two nodes are ±1/2.
  for (std::size_t run = 0; run < kRuns; ++run)
    ASSERT_NEAR(result.means[run], 0.5 * std::tanh(0.5 * data.observations[run]), 1e-12);
}

TEST_F(CudaEngine, OutOfMemoryHalvesTheChunk) {
  const Data data = simulated(well(), 10, 3);
  const FilterResult expected = filter(well(), data);
  for (const auto& [call, skip] : {std::pair{"cudaMalloc", 0}, {"cudaMalloc", 1}, {"launch", 40}}) {
    controls() = {.failing_call = call, .status = cudaErrorMemoryAllocation, .skip = skip};
    counters().most_matrices = 0;
    const FilterResult result = filter(well(), data);
    EXPECT_TRUE(controls().failing_call.empty());
    for (std::size_t k = 0; k < 30; ++k) EXPECT_NEAR(result.means[k], expected.means[k], 1e-12);
  }
  controls() = {.failing_call = "cudaMalloc", .status = cudaErrorMemoryAllocation};
  counters().calls.clear();
  simulate(well(), {.runs = 10, .steps = 1});
  EXPECT_EQ(counters().calls["launch"], 2);
  controls() = {.memory = 1000};
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, "out of memory",
                      refusal<BackendError>([&] { filter(well(), data); }));
}

TEST_F(CudaEngine, EveryFailedCallIsReportedByName) {
  const Data data = simulated(well(), 2, 2);
  for (const auto& entry : calls_for(well(), 2, 2, {})) {
    if (entry.first == "convergence") continue;
    controls() = {.failing_call = entry.first, .status = 7};
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, entry.first,
                        refusal<BackendError>([&] { filter(well(), data); }));
  }
}

TEST_F(CudaEngine, AnEigensolverThatDoesNotConvergeFailsThatRunAlone) {
  const Data data = simulated(well(), 2, 3);
  controls() = {.failing_call = "convergence", .status = 1, .skip = 2};
  const FilterResult result = filter(well(), data, {}, {.adaptive_steps = false});
  EXPECT_EQ(result.runs[0].status, Status::kNoConvergence);
  EXPECT_EQ(result.runs[0].failed_at, 1);
  EXPECT_TRUE(result.runs[1].ok());
}

TEST_F(CudaEngine, WithNoDriverAutoTakesTheCpu) {
  controls().devices = 0;
  EXPECT_EQ(filter(well(), Data{}).backend, Backend::kCpu);
  EXPECT_EQ(refusal<BackendError>([] { resolve_backend({Backend::kCuda}); }),
            "backend is cuda, but no CUDA device was found");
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
