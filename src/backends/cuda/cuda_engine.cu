// The CUDA back end's engine, its simulation, and its entry in the library.
#include "src/backends/cuda/device.hpp"
#include "src/backends/cuda/launch.hpp"
#include "src/backends/engine.hpp"
#include "src/backends/simulation_job.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

struct DrawPath {
  SamplingPrograms programs;
  Machine<double> machine;
  Paths paths;

  MOMENTA_HD void operator()(std::size_t run) const {
    Machine<double> own_machine = machine;
    Paths own_paths = paths;
    DrawPaths{}(Thread{run}, programs, own_machine, own_paths);
  }
};

struct SimulationChunk {
  const SimulationPlan& plan;
  const Paths& all;
  std::size_t first;
  std::size_t runs;
  SamplingPrograms programs{};
  std::optional<Machine<double>> machine{};
  Paths paths{};

  void place(Transfers& transfers) {
    const Layout& layout = plan.layout;
    const auto output = [&](double* array, std::size_t width) {
      return transfers.output(array, first * width, runs * width);
    };
    programs = plan.view(transfers.uploader());
    machine =
        transfers.lay_out(runs, 1, [&](Arena& arena) { return Machine<double>(arena, layout); });
    paths = all;
    paths.runs = runs;
    paths.first_run += first;
    paths.parameters = transfers.input(all.parameters + first * all.parameter_stride,
                                       (runs - 1) * all.parameter_stride + layout.parameters);
    paths.times = transfers.input(all.times, all.steps);
    paths.inputs = transfers.input(all.inputs, all.steps * layout.inputs);
    paths.states = output(all.states, all.steps * layout.states);
    paths.observations = output(all.observations, all.steps * layout.observations);
    paths.statuses = output(all.statuses, 1);
  }

  void run(CudaDevice& device, Watch& watch) {
    launch_threads(device.stream(), runs, DrawPath{programs, *machine, paths});
    watch.report(runs);
  }
};

}  // namespace

template <>
void run_on_cuda(const SimulationJob& job, CudaDevice& device) {
  device.in_chunks(job.paths.runs, 1, [&](std::size_t first, std::size_t runs) {
    return SimulationChunk{job.plan, job.paths, first, runs};
  });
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

/// A thread has a run, so with few runs most of a GPU is idle, and the rest is slower than a core.
bool suits(int device, std::size_t runs) {
  constexpr std::size_t kLeastRuns = 8;  // For each multiprocessor.
  try {
    if (runs < kLeastRuns * attribute(cudaDevAttrMultiProcessorCount, device)) return false;
    const DeviceScope scope(device);
    cudaFuncAttributes found{};
    MOMENTA_CALL(cudaFuncGetAttributes, &found, kernel_of<DrawPath>());
    return true;
  } catch (const BackendError&) {
    return false;  // The build has no code for it, or it is taken.
  }
}

bool register_backend() noexcept {
  cuda_backend() = {count_devices, why_no_device, suits,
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
