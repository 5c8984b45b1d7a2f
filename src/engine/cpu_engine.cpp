#include "src/engine/cpu_tiles.hpp"
#include "src/message.hpp"

namespace momenta::detail {
namespace {

class CpuEngine final : public Engine {
 public:
  explicit CpuEngine(int threads) : threads_(threads) {}

  Backend backend() const override { return Backend::kCpu; }

  void filter(const FilterJob& job) override {
    if (job.batch.derivatives > 0) return differentiate_tiles(job, threads_);
    filter_tiles<simd::Pack>(job, threads_);
  }

  void simulate(const SimulationPlan& plan, const Paths& paths) override {
    auto prototype = plan.workspace<simd::Pack>(kInPlace);
    prototype.paths = paths;
    for_each_tile(prototype, paths.runs, threads_, DrawPaths{});
  }

  std::shared_ptr<double> allocate(std::size_t count) override {
    const auto owner = std::make_shared<std::vector<double>>(count);
    return {owner, owner->data()};
  }

  std::vector<double> fetch(std::span<const double> /*array*/) override {
    refuse("the data's memory is the device's, but the back end is the CPU: it must be CUDA");
  }

 private:
  int threads_;
};

}  // namespace

std::unique_ptr<Engine> make_cpu_engine(const Execution& execution) {
  return std::make_unique<CpuEngine>(execution.threads);
}

}  // namespace momenta::detail
