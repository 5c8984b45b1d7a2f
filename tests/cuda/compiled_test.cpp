// A model's generated source, compiled for the host, and the cache that keeps it.
#include <filesystem>
#include <fstream>
#include <thread>

#include "src/backends/cuda/disk_cache.hpp"
#include "src/methods/moments/cuda/linked_kernels.hpp"
#include "src/methods/pieces/linked_kernels.hpp"
#include "tests/cuda/stand_in.hpp"
#include "tests/library/support.hpp"

// NOLINTBEGIN(concurrency-mt-unsafe)
namespace momenta::testing {
namespace {

class Compiled : public ::testing::Test {
 protected:
  void SetUp() override {
    setenv("MOMENTA_CACHE_DIR", folder_.c_str(), 1);
    unsetenv("MOMENTA_INTERPRET");
    stand_in::counters() = {};
  }
  void TearDown() override {
    setenv("MOMENTA_INTERPRET", "1", 1);
    stand_in::controls() = {};
    std::filesystem::remove_all(folder_);
  }

  static void expect_as_interpreted(const Model& model) {
    const Data data = simulated(model, 2, 5);
    EXPECT_LT(
        errors(estimates_of(filter(model, data, {}, one_piece({.execution = {Backend::kCuda}})),
                            data, 1),
               estimates_of(filter(model, data, {}, one_piece({.execution = kOnCpu})), data, 1))
            .largest(),
        1e-7)
        << model.info().name;
  }

  std::filesystem::path folder_ =
      std::filesystem::temp_directory_path() / ("momenta-cache-" + std::to_string(getpid()));
};

TEST_F(Compiled, ModelsAgreeWithTheInterpreter) {
  for (const Model& model : {builtin_model("double-well"), builtin_model("constant-velocity"),
                             builtin_model("prey-predator"), builtin_model("lorenz"),
                             parse_model(R"(state x ~ Normal(0, 1)
             state y ~ Normal(0, 1)
             next x ~ Normal(sin(y), 1)
             next y ~ Normal(0.5 * x, 1)
             observe z ~ Normal(x * y, 0.1))"),
                             parse_model(R"(state x ~ Normal(0, 1)
             next x ~ Normal(0.5 * tanh(x) + 0.1 * atan(x) + 0.1 * cos(t) + 0.01 * floor(t / 3), 0.2 + 0.1 * sin(x)^2)
             observe y ~ NegativeBinomial(sqrt(1 + exp(x)), 3 + x^2))")}) {
    const std::size_t before = stand_in::counters().compiled_calls;
    expect_as_interpreted(model);
    EXPECT_GT(stand_in::counters().compiled_calls, before + 20);
  }
  // A kernel whose work item is misspelt would leave its stage to the interpreter, in silence.
#define MOMENTA_NAME(name, ...) #name,
  EXPECT_EQ(stand_in::counters().compiled_kernels,
            (std::set<std::string>{MOMENTA_ONE_STATE_KERNELS(MOMENTA_NAME)
                                       MOMENTA_STAGE_KERNELS(MOMENTA_NAME)}));
}

TEST_F(Compiled, PiecesAgreeWithTheInterpreter) {
  const Model& model = builtin_model("pendulum");
  const Data data = simulated(model, 2, 2);
  const auto on = [&](const Execution& execution) {
    const FilterOptions options =
        one_piece({.execution = execution, .max_pieces = 24, .method = Method::kPieces});
    return estimates_of(filter(model, data, {}, options), data, 1);
  };
  EXPECT_LT(errors(on({Backend::kCuda}), on(kOnCpu)).largest(), 1e-3);
  EXPECT_GT(stand_in::counters().compiled_calls, 100);
  EXPECT_EQ(stand_in::counters().compiled_kernels,
            (std::set<std::string>{MOMENTA_PIECE_KERNELS(MOMENTA_NAME)}));
}

TEST_F(Compiled, AFailureIsToldOnceAndTheInterpreterTakesOver) {
  stand_in::controls() = {.failing_call = "compile", .status = 1};
  ::testing::internal::CaptureStderr();
  expect_as_interpreted(builtin_model("ou"));
  expect_as_interpreted(builtin_model("ou"));
  EXPECT_EQ(::testing::internal::GetCapturedStderr(),
            "momenta: the model could not be compiled for the GPU, so it is interpreted, which is "
            "slower: an injected error\n");
  EXPECT_EQ(stand_in::counters().compiled_calls, 0);
}

TEST_F(Compiled, TheCacheSurvivesDamageRacesAndNoRoom) {
  const std::string value = std::string(100'000, '\n') + '\0';
  std::atomic<int> made = 0;
  const auto fetch = [&](const std::filesystem::path& folder) {
    EXPECT_EQ(detail::cached_on_disk(folder, "a\nkey", [&] { return ++made, value; }), value);
  };
  {
    const std::jthread other([&] { fetch(folder_); });
    fetch(folder_);
  }
  made = 0;
  fetch(folder_);
  EXPECT_EQ(made, 0);
  const std::vector<std::filesystem::directory_entry> files(
      std::filesystem::directory_iterator(folder_), {});
  ASSERT_EQ(files.size(), 1);
  for (const std::size_t size : {50'000, 7, 0}) {
    std::filesystem::resize_file(files[0], size);
    fetch(folder_);
    fetch(folder_);
  }
  EXPECT_EQ(made, 3);
  fetch(files[0].path() / "under a file");
  fetch({});
  EXPECT_EQ(made, 5);
}

}  // namespace
}  // namespace momenta::testing
// NOLINTEND(concurrency-mt-unsafe)
