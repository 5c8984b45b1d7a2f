// The CUDA back end's engine, its simulation, and its entry in the library.
#include "src/backends/cuda/cuda_executor.hpp"
#include "src/backends/engine.hpp"
#include "src/backends/simulation_job.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {

template <>
void run_on_cuda(const SimulationJob& job, CudaDevice& device) {
  const Paths& all = job.paths;
  const Layout& layout = job.plan.layout;
  const auto make = [&](Transfers& transfers, const Chunk& chunk) {
    const auto output = [&](double* array, std::size_t width) {
      return transfers.output(array, chunk.first * width, chunk.runs * width);
    };
    const SamplingPrograms programs = job.plan.view(transfers.uploader());
    auto w = transfers.lay_out(
        chunk, [&](Arena& arena) { return PathWorkspace<double>(arena, programs); });
    Paths& paths = w.paths = all;
    paths.runs = chunk.runs;
    paths.first_run += chunk.first;
    paths.parameters = transfers.input(all.parameters + chunk.first * all.parameter_stride,
                                       (chunk.runs - 1) * all.parameter_stride + layout.parameters);
    paths.times = transfers.input(all.times, all.steps);
    paths.inputs = transfers.input(all.inputs, all.steps * all.inputs_of_a_row(layout));
    paths.states = output(all.states, all.steps * layout.states);
    paths.observations = output(all.observations, all.steps * layout.observations);
    paths.statuses = output(all.statuses, 1);
    return w;
  };
  run_schedule(
      device, {.runs = all.runs, .flops = AdvancePaths::kSubsteps * path_flops(layout.states)}, {},
      make,
      [](CudaExecutor& executor, auto& w, const Chunk& /*chunk*/) { draw_paths(executor, w); });
}

namespace {

class CudaEngine final : public Engine {
 public:
  explicit CudaEngine(const Execution& execution) : device_(execution) {}

  Backend backend() const override { return Backend::kCuda; }

  void run(AnyJob job) override {
    std::visit([&](const auto* own) { run_on_cuda(*own, device_); }, job);
  }

  std::vector<double> fetch(std::span<const double> array) override {
    if (array.empty()) return {};
    const DeviceScope scope(device_.ordinal());
    cudaPointerAttributes found{};
    MOMENTA_CALL(cudaPointerGetAttributes, &found, array.data());
    if (found.type != cudaMemoryTypeManaged &&
        (found.type != cudaMemoryTypeDevice || found.device != device_.ordinal())) {
      refuse("the data's memory is the device's, but one of its arrays is not on device ",
             device_.ordinal());
    }
    std::vector<double> copy(array.size());
    device_.stream().download(copy.data(), array.data(), array.size());
    device_.stream().wait();
    return copy;
  }

 private:
  CudaDevice device_;
};

/// Each question is asked only if the last, which cost less, left hope: the first touches no
/// device, and only the last makes a context.
bool gains(const Execution& execution, const Workload& workload) {
  const int device = execution.device;
  try {
    if (!gpu_is_faster(workload, execution.threads, kInfinity) || count_devices() <= device ||
        !gpu_is_faster(workload, execution.threads, flops_per_second(device)))
      return false;
    load_solver_libraries();
    const DeviceScope scope(device);
    cudaFuncAttributes found{};
    MOMENTA_CALL(cudaFuncGetAttributes, &found, kernel_of<BeforeSolve>());
    return true;
  } catch (const BackendError&) {
    return false;  // The build has no code for it, it is taken, or a library is missing.
  }
}

bool register_backend() noexcept {
  cuda_backend() = {count_devices, why_no_device, gains,
                    [](const Execution& execution) -> std::unique_ptr<Engine> {
                      return std::make_unique<CudaEngine>(execution);
                    }};
  return true;
}

}  // namespace
}  // namespace momenta::detail

// The target momenta::cuda makes the linker keep this symbol, and with it the back end.
extern "C" {
bool momenta_cuda_linked = momenta::detail::register_backend();
}
