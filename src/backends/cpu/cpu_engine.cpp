#include "src/backends/cpu/cpu_pieces.hpp"
#include "src/backends/cpu/cpu_tiles.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

using simd::Pack;

class CpuEngine final : public Engine {
 public:
  explicit CpuEngine(const Execution& execution) : execution_(execution) {}

  Backend backend() const override { return Backend::kCpu; }

  void filter(const FilterJob& job) override {
    if (job.batch.derivatives > 0) return differentiate_tiles(job, execution_);
    filter_tiles<Pack>(job, {&job.batch, 1}, execution_);
  }

  void filter(const PieceJob& job) override { filter_pieces(job, execution_); }

  void quadrature(const QuadratureJob& job) override {
    const Tables tables = HermiteTables::of(job.shape).view(kInPlace);
    const Tiling tiles{job.batch.runs};
    Watch watch(execution_.progress, tiles.count());
    for_each_tile(
        tiles, execution_.threads, watch,
        [&](Arena& arena) { return RuleWorkspace<Pack>(arena, job.shape, tables, job.settings); },
        [&](RuleWorkspace<Pack>& w, CpuExecutor& executor, std::size_t /*copy*/) {
          RuleBatch own = job.batch;
          with_queue<Pack, CpuExecutor>({executor}, job.shape.states,
                                        [&](auto& queue) { make_rules(queue, w, own); });
          executor.report(1);
        });
  }

  void simulate(const SimulationPlan& plan, const Paths& paths) override {
    simulate_tiles(plan, paths, execution_);
  }

  std::shared_ptr<double> allocate(std::size_t count) override {
    const auto owner = std::make_shared<std::vector<double>>(count);
    return {owner, owner->data()};
  }

  std::shared_ptr<double> duplicate(std::span<const double> stash) override {
    std::shared_ptr<double> copy = allocate(stash.size());
    std::ranges::copy(stash, copy.get());
    return copy;
  }

  std::vector<double> fetch(std::span<const double> /*array*/) override {
    refuse("the data's memory is the device's, but the back end is the CPU: it must be CUDA");
  }

 private:
  Execution execution_;
};

}  // namespace

extern "C" Engine* MOMENTA_ENGINE(const Execution& execution) { return new CpuEngine(execution); }

}  // namespace momenta::detail
