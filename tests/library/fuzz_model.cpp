// A libFuzzer target: any bytes are either refused in valid UTF-8, with the file's name, or become
// a model that compiles.
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "momenta/error.hpp"
#include "momenta/model_file.hpp"
#include "src/methods/kalman/plan.hpp"
#include "src/methods/moments/plan.hpp"
#include "src/text/encoding.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  bool parsed = false;
  try {
    const auto model = momenta::parse_model({reinterpret_cast<const char*>(data), size}, "f.model");
    parsed = true;
    const auto& trace = momenta::detail::Trace::of(model);
    if (linearity_of(trace).obstacle == nullptr) kalman_plan(trace);
    if (model.info().states <= momenta::kMaxStates)
      moment_plan(trace, {.order = 2, .expansion_order = 1});
  } catch (const momenta::InvalidArgument& error) {
    const std::string_view message = error.what();
    if (momenta::detail::is_utf8(message) && (parsed || message.starts_with("f.model"))) return 0;
    std::fprintf(stderr, "a bad refusal: %s\n", error.what());
    std::abort();
  }
  return 0;
}
