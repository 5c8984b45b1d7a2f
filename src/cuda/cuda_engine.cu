// Splits a batch into chunks that fit the device, and runs the schedule on each.
#include <algorithm>
#include <optional>

#include "kernels/cuda_executor.hpp"
#include "kernels/dual.hpp"
#include "kernels/schedule.hpp"
#include "src/cuda/transfers.hpp"
#include "src/engine/engine.hpp"
#include "src/message.hpp"

namespace momenta::detail {
namespace {

/// A larger chunk would keep the device no busier.
constexpr std::size_t kMostChunkRuns = 1 << 17;

/// A reduction over few runs is cut into slices, until there are about this many threads.
constexpr std::size_t kWantedThreads = 1 << 16;

int slices_for(const Shape& shape, std::size_t runs) {
  constexpr int kLeastNodes = 4;     // In a slice.
  constexpr int kMostSlices = 1024;  // They are summed one after another.
  return static_cast<int>(std::clamp<std::size_t>(
      kWantedThreads / runs, 1, std::clamp(shape.nodes / kLeastNodes, 1, kMostSlices)));
}

/// Some of a job's runs, with their own copy of the rows that they read.
template <class Real>
class FilterChunk {
 public:
  FilterChunk(const FilterJob& job, const Settings& settings, std::size_t first, std::size_t runs)
      : job_(job),
        settings_(settings),
        first_(first),
        first_rows_(job.batch.first_row + first, job.batch.first_row + first + runs),
        first_row_(*std::min_element(first_rows_.begin(), first_rows_.end())) {
    for (std::size_t run = 0; run < runs; ++run) {
      first_rows_[run] -= first_row_;
      rows_ = std::max(rows_, first_rows_[run] + job.batch.row_count[first + run]);
      longest_ = std::max(longest_, job.batch.row_count[first + run]);
    }
  }

  void place(Transfers& transfers) {
    const std::size_t runs = first_rows_.size();
    w_ = job_.plan->workspace<Real>(settings_, transfers.uploader());
    w_.slices = slices_for(w_.shape, runs);
    transfers.lay_out(w_, runs);
    place_batch(transfers);
    if constexpr (!HasDerivatives<Real>) {
      const std::size_t count = settings_.tridiagonal ? 0 : runs * w_.shape.states;
      matrices_ = {w_.shape.basis,
                   runs,
                   count,
                   transfers.scratch<double*>(count),
                   transfers.scratch<double*>(count),
                   w_.hankel.data,
                   w_.eigenvalues.data,
                   w_.factor_info.data,
                   w_.eigen_info.data};
    }
  }

  const MatrixBatch& matrices() const { return matrices_; }

  void run(CudaExecutor& executor) const {
    if constexpr (!HasDerivatives<Real>) {
      if (!settings_.tridiagonal)
        executor.for_each(w_, w_.shape.states, PointAtMatrices{matrices_});
    }
    Schedule(w_, executor).filter(longest_);
  }

 private:
  void place_batch(Transfers& transfers) {
    const Batch& all = job_.batch;
    const Shape& shape = w_.shape;
    const std::size_t runs = first_rows_.size();
    const auto row_input = [&](const double* array, std::size_t width) {
      const double* start = array + first_row_ * width;
      return job_.memory == Memory::kDevice ? start : transfers.input(start, rows_ * width);
    };
    const auto row_output = [&](double* array, std::size_t width) {
      return transfers.output(array, first_row_ * width, rows_ * width);
    };
    const auto run_output = [&](double* array, std::size_t width) {
      return transfers.output(array, first_ * width, runs * width);
    };
    Batch& batch = w_.batch = all;
    batch.runs = runs;
    batch.first_row = transfers.input(first_rows_.data(), runs);
    batch.row_count = transfers.input(all.row_count + first_, runs);
    batch.parameters = transfers.input(all.parameters + first_ * all.parameter_stride,
                                       (runs - 1) * all.parameter_stride + shape.parameters);
    batch.times = row_input(all.times, 1);
    batch.observations = row_input(all.observations, shape.observations);
    batch.inputs = row_input(all.inputs, shape.inputs);
    batch.means = row_output(all.means, shape.states);
    batch.covariances = row_output(all.covariances, shape.states * shape.states);
    batch.log_likelihoods = row_output(all.log_likelihoods, 1);
    batch.laws = row_output(all.laws, shape.law_size());
    batch.predicted_laws = row_output(all.predicted_laws, shape.law_size());
    batch.summaries = run_output(all.summaries, kSummarySize);
    batch.rules = run_output(all.rules, shape.rule_size());
    if (all.stash != nullptr) batch.stash += first_;
  }

  const FilterJob& job_;
  Settings settings_;
  std::size_t first_;
  std::vector<std::size_t> first_rows_;  ///< Counted from first_row_.
  std::size_t first_row_;
  std::size_t rows_ = 0;
  std::size_t longest_ = 0;
  Workspace<Real> w_{};
  MatrixBatch matrices_;
};

struct SimulationChunk {
  const SimulationPlan& plan;
  const Paths& all;
  std::size_t first;
  std::size_t runs;
  SimulationWorkspace<double> w{};

  void place(Transfers& transfers) {
    const Shape& shape = plan.shape;
    const auto output = [&](double* array, std::size_t width) {
      return transfers.output(array, first * width, runs * width);
    };
    w = plan.workspace<double>(transfers.uploader());
    transfers.lay_out(w, runs);
    Paths& paths = w.paths = all;
    paths.runs = runs;
    paths.first_run += first;
    paths.parameters = transfers.input(all.parameters + first * all.parameter_stride,
                                       (runs - 1) * all.parameter_stride + shape.parameters);
    paths.times = transfers.input(all.times, all.steps);
    paths.inputs = transfers.input(all.inputs, all.steps * shape.inputs);
    paths.states = output(all.states, all.steps * shape.states);
    paths.observations = output(all.observations, all.steps * shape.observations);
    paths.statuses = output(all.statuses, 1);
  }

  static MatrixBatch matrices() { return {}; }
  void run(CudaExecutor& executor) const { executor.for_each(w, DrawPaths{}); }
};

class CudaEngine final : public Engine {
 public:
  explicit CudaEngine(const Execution& execution) : execution_(execution), stream_(execution) {
    const DeviceScope scope(execution_.device);
    void* reply = nullptr;
    MOMENTA_CALL(cudaMallocHost, &reply, sizeof(unsigned));
    reply_.reset(static_cast<unsigned*>(reply));
  }

  Backend backend() const override { return Backend::kCuda; }

  void filter(const FilterJob& job) override {
    if (job.batch.derivatives > 0) return filter_chunks<dual::Dual<double, kMaxDerivatives>>(job);
    filter_chunks<double>(job);
  }

  void simulate(const SimulationPlan& plan, const Paths& paths) override {
    in_chunks(paths.runs, [&](std::size_t first, std::size_t runs) {
      return SimulationChunk{plan, paths, first, runs};
    });
  }

  std::shared_ptr<double> allocate(std::size_t count) override {
    const DeviceScope scope(execution_.device);
    const std::shared_ptr<std::byte> memory = allocate_on_device(count * sizeof(double));
    return {memory, reinterpret_cast<double*>(memory.get())};
  }

  std::vector<double> fetch(std::span<const double> array) override {
    if (array.empty()) return {};
    const DeviceScope scope(execution_.device);
    cudaPointerAttributes found{};
    MOMENTA_CALL(cudaPointerGetAttributes, &found, array.data());
    if (found.type != cudaMemoryTypeManaged &&
        (found.type != cudaMemoryTypeDevice || found.device != execution_.device)) {
      refuse("the data's memory is the device's, but one of its arrays is not on device ",
             execution_.device);
    }
    std::vector<double> copy(array.size());
    stream_.download(copy.data(), array.data(), array.size());
    stream_.wait();
    return copy;
  }

 private:
  template <class Real>
  void filter_chunks(const FilterJob& job) {
    Settings settings = job.settings;
    settings.tridiagonal = settings.tridiagonal && (execution_.fused || HasDerivatives<Real>);
    in_chunks(job.batch.runs, [&](std::size_t first, std::size_t runs) {
      return FilterChunk<Real>(job, settings, first, runs);
    });
  }

  /// A chunk that does not fit, by the free memory or in the event, is halved. It stays even, so
  /// that paired runs stay together.
  template <class MakeChunk>
  void in_chunks(std::size_t total, MakeChunk make_chunk) {
    const DeviceScope scope(execution_.device);
    std::size_t most = kMostChunkRuns;
    for (std::size_t first = 0; first < total;) {
      const std::size_t runs = std::min(most, total - first);
      try {
        auto chunk = make_chunk(first, runs);
        run_chunk(chunk, runs);
        first += runs;
      } catch (const OutOfDeviceMemory&) {
        if (runs <= 2) throw;
        most = (runs + 3) / 4 * 2;
      }
    }
  }

  template <class Chunk>
  void run_chunk(Chunk& chunk, std::size_t runs) {
    Transfers measure;
    measure.scratch<unsigned>(1);
    chunk.place(measure);
    const bool solves = chunk.matrices().hankel_count > 0;
    if (solves && !solver_) solver_.emplace(stream_);

    const DeviceMemory memory = allocate_on_device(measure.bytes());
    const Drain drain(stream_);
    Transfers transfers(memory.get());
    auto* answer = transfers.scratch<unsigned>(1);
    chunk.place(transfers);
    if (solves) solver_->prepare(chunk.matrices());
    stream_.fill(answer, 0, sizeof(unsigned));
    transfers.send(stream_);
    CudaExecutor executor(stream_, solves ? &*solver_ : nullptr, runs, answer, reply_.get());
    chunk.run(executor);
    transfers.receive(stream_);
  }

  Execution execution_;
  Stream stream_;
  Owned<unsigned*, cudaFreeHost> reply_;
  std::optional<Solver> solver_;
};

bool register_backend() noexcept {
  cuda_backend() = {count_devices, [](const Execution& execution) -> std::unique_ptr<Engine> {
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
