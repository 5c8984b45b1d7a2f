// The real NVRTC and nvJitLink, which need no GPU.
#include "src/backends/cuda/toolchain.hpp"

#include <filesystem>

#include "src/backends/cuda/libraries.hpp"
#include "src/methods/moments/cuda/linked_kernels.hpp"
#include "src/methods/moments/plan.hpp"
#include "src/methods/pieces/linked_kernels.hpp"
#include "src/methods/pieces/plan.hpp"
#include "src/program/source.hpp"
#include "tests/library/support.hpp"

namespace momenta::testing {
namespace {

constexpr int kOldest = 75;
constexpr int kNewest = 120;

std::string source_for(const Model& model) {
  const int states = model.info().states;
  return detail::source_of(detail::MomentPlan::programs(moment_plan(
                               detail::Trace::of(model), {.order = default_order(states)})),
                           states);
}

std::string source_in_pieces(const Model& model) {
  return detail::pieces::piece_plan(detail::Trace::of(model), false).source();
}

/// MOMENTA_MODELS names another folder than the examples'.
TEST(Toolchain, CompilesEveryModel) {
  const char* folder = std::getenv("MOMENTA_MODELS");  // NOLINT(concurrency-mt-unsafe)
  for (const auto& file : std::filesystem::directory_iterator(
           folder != nullptr ? folder : MOMENTA_EXAMPLES "/models")) {
    if (file.path().extension() != ".model") continue;
    const std::string source = source_for(read_model(file.path()));
    for (const int architecture : {kOldest, kNewest})
      EXPECT_FALSE(detail::intermediate_code(source, architecture).empty()) << file.path();
  }
}

#define MOMENTA_NAME(name, ...) #name,

void expect_linked(const std::string& source, const std::vector<std::string>& kernels,
                   int architecture) {
  const std::string code = detail::build_kernels(source, kernels, architecture);
  EXPECT_EQ(code.substr(1, 3), "ELF");
  for (const std::string& kernel : kernels)
    EXPECT_NE(code.find(".text." + kernel), std::string::npos);
}

TEST(Toolchain, LinksOneState) {
  expect_linked(source_for(builtin_model("double-well")), {MOMENTA_ONE_STATE_KERNELS(MOMENTA_NAME)},
                kOldest);
}
TEST(Toolchain, LinksSeveralStates) {
  expect_linked(source_for(builtin_model("prey-predator")), {MOMENTA_STAGE_KERNELS(MOMENTA_NAME)},
                kNewest);
}

TEST(Toolchain, LinksPieces) {
  expect_linked(source_in_pieces(builtin_model("pendulum")), {MOMENTA_PIECE_KERNELS(MOMENTA_NAME)},
                kOldest);
}

TEST(Toolchain, FindsTheLibrariesAndNamesWhatTheyLack) {
  for (const char* name : {"cusolverDnDpotrfBatched", "cublasDtrsmBatched"})
    EXPECT_NE(detail::library_function(name), nullptr);
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, "is too old: it has no cublasNothing",
                      refusal<BackendError>([] { detail::library_function("cublasNothing"); }));
}

TEST(Toolchain, GivesTheCompilersLog) {
  EXPECT_PRED_FORMAT2(::testing::IsSubstring, "model.cu(1)", refusal<BackendError>([] {
                        detail::intermediate_code("nonsense", kOldest);
                      }));
}

}  // namespace
}  // namespace momenta::testing
