// Chooses among the CPU executors that the build has.
#include <cstdlib>
#include <string_view>

#include "src/backends/engine.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

extern "C" Engine* momenta_engine_baseline(const Execution& execution);

#ifdef MOMENTA_DISPATCHES
extern "C" Engine* momenta_engine_avx2(const Execution& execution);
extern "C" Engine* momenta_engine_avx512(const Execution& execution);

namespace {

/// The widest that the processor has, or the one that MOMENTA_SIMD names.
auto chosen_executor() {
  struct Executor {
    std::string_view name;
    bool runs;
    decltype(&momenta_engine_baseline) make;
  };
  __builtin_cpu_init();
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                        __builtin_cpu_supports("bmi2");
  const bool has_avx512 = has_avx2 && __builtin_cpu_supports("avx512dq") &&
                          __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  const char* const variable = std::getenv("MOMENTA_SIMD");  // NOLINT(concurrency-mt-unsafe)
  const std::string_view wanted = variable == nullptr ? "" : variable;
  for (const auto& [name, runs, make] : {Executor{"avx512", has_avx512, momenta_engine_avx512},
                                         Executor{"avx2", has_avx2, momenta_engine_avx2},
                                         Executor{"baseline", true, momenta_engine_baseline}}) {
    if (runs && (wanted.empty() || wanted == name)) return make;
    if (wanted == name) refuse("MOMENTA_SIMD is ", name, ", which this processor does not have");
  }
  refuse("MOMENTA_SIMD is '", wanted, "': it must be baseline, avx2 or avx512");
}

}  // namespace
#else
constexpr auto chosen_executor() { return momenta_engine_baseline; }
#endif

std::unique_ptr<Engine> make_cpu_engine(const Execution& execution) {
  static const auto make = chosen_executor();
  return std::unique_ptr<Engine>(make(execution));
}

}  // namespace momenta::detail
