// A GPU beside all the CPU's cores, on one kind of work.
//
//   momenta_device_bench         lists the kinds, or says why there is no GPU and exits with 2
//   momenta_device_bench KIND    prints a line for each size of batch, as soon as it has it
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <limits>
#include <string_view>
#include <vector>

#include "momenta/builtin_models.hpp"
#include "momenta/momenta.hpp"

namespace momenta::bench {
namespace {

constexpr double kNothingYet = std::numeric_limits<double>::infinity();

struct Work {
  const char* name;
  const char* model;
  std::size_t rows;
  FilterOptions options{.tolerance = kNoTolerance};
  bool simulates = false;
  std::vector<std::size_t> runs{16, 1024, 16384};
};

const std::vector<Work>& all_work() {
  static const std::vector<Work> all{
      {"prey-predator", "prey-predator", 50},
      {"double-well", "double-well", 500},
      {"paper-prey-predator", "prey-predator", 10, FilterOptions::paper()},
      {"kalman", "constant-velocity", 200, {}},
      {"simulate", "prey-predator", 200, {}, true},
      {"paper-double-well", "double-well", 50, FilterOptions::paper()},
      {"lorenz", "lorenz", 10},
      {"mesh", "double-well", 200, {.tolerance = kNoTolerance, .method = Method::kMesh}},
      {"pieces", "pendulum", 4, {.tolerance = kNoTolerance, .method = Method::kPieces}},
      {"many-pieces", "lorenz", 10, {.tolerance = 1e-4, .method = Method::kPieces}, false, {1}}};
  return all;
}

struct Timing {
  double first = 0;  ///< Seconds, with whatever had to be loaded or compiled.
  double best = kNothingYet;
  std::vector<double> result;
};

/// The best of three, or of as many as begin within two seconds; on a GPU never the first alone.
Timing timed(const Work& work, const Data& data, Backend backend) {
  using Clock = std::chrono::steady_clock;
  const Model& model = builtin_model(work.model);
  FilterOptions options = work.options;
  options.execution.backend = backend;
  Timing timing;
  double spent = 0;
  for (int call = 0; call < 3 && spent < 2; ++call) {
    const auto start = Clock::now();
    timing.result =
        work.simulates
            ? simulate(model,
                       {.runs = data.runs(), .steps = work.rows, .execution = options.execution})
                  .states
            : filter(model, data, {}, options).means;
    const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
    if (call == 0) timing.first = seconds;
    if (call > 0 || backend == Backend::kCpu) spent += seconds;
    timing.best = std::min(timing.best, seconds);
  }
  return timing;
}

void compare(const Work& work) {
  for (const std::size_t runs : work.runs) {
    const Data data = simulate(builtin_model(work.model),
                               {.runs = runs, .steps = work.rows, .execution = {Backend::kCpu}})
                          .data;
    const Timing gpu = timed(work, data, Backend::kCuda);
    const Timing cpu = timed(work, data, Backend::kCpu);
    double difference = 0;
    std::size_t unmatched = 0;
    for (std::size_t k = 0; k < cpu.result.size(); ++k) {
      difference = std::fmax(difference, std::abs(gpu.result[k] - cpu.result[k]));
      unmatched += std::isnan(gpu.result[k]) != std::isnan(cpu.result[k]) ? 1 : 0;
    }
    const double microseconds = 1e6 / static_cast<double>(data.times.size());
    std::printf("| %s | %zu | %zu | %.3g | %.3g | %.3g | %.3g | %.1e | %zu |\n", work.name, runs,
                work.rows, cpu.best * microseconds, gpu.best * microseconds, cpu.best / gpu.best,
                gpu.first, difference, unmatched);
    std::fflush(stdout);
  }
}

}  // namespace
}  // namespace momenta::bench

int main(int argc, char** argv) {
  try {
    momenta::resolve_backend({momenta::Backend::kCuda});
    for (const momenta::bench::Work& work : momenta::bench::all_work()) {
      if (argc == 1) std::puts(work.name);
      if (argc > 1 && std::string_view(argv[1]) == work.name) momenta::bench::compare(work);
    }
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
