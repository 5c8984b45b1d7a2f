#include "src/backends/engine.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

class CpuEngine final : public Engine {
 public:
  explicit CpuEngine(const Execution& execution) : execution_(execution) {}

  Backend backend() const override { return Backend::kCpu; }

  void run(AnyJob job) override {
    std::visit([&](const auto* own) { run_on_cpu(*own, execution_); }, job);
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
