// Splits a batch into chunks that fit the device, and runs the schedule on each.
#include <algorithm>
#include <map>
#include <optional>

#include "kernels/scalar/dual.hpp"
#include "src/backends/cuda/chunks.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// A larger chunk would keep the device no busier.
constexpr std::size_t kMostChunkRuns = 1 << 17;

std::size_t longest_run(const Batch& batch) {
  return batch.runs == 0 ? 0 : *std::max_element(batch.row_count, batch.row_count + batch.runs);
}

class CudaEngine final : public Engine {
 public:
  explicit CudaEngine(const Execution& execution) : execution_(execution), stream_(execution) {
    const DeviceScope scope(execution_.device);
    void* reply = nullptr;
    MOMENTA_CALL(cudaMallocHost, &reply, sizeof(Tally));
    reply_.reset(static_cast<Tally*>(reply));
  }

  Backend backend() const override { return Backend::kCuda; }

  void filter(const FilterJob& job) override {
    if (job.batch.derivatives > 0) return differentiate(job);
    if (job.batch.runs > 0 && !compiled_.contains(job.plan)) {
      const DeviceScope scope(execution_.device);
      compiled_[job.plan] = compile_for_device(*job.plan, execution_.device);
    }
    if (job.batch.runs > 0) filter_chunks<double>(job, compiled_[job.plan]);
  }

  void filter(const PieceJob& job) override {
    const Batch& rows = job.batch.rows;
    with_states(job.plan->layout.states, [&](auto states) {
      in_chunks(rows.runs, longest_run(rows), [&](std::size_t first, std::size_t runs) {
        return PieceChunk<decltype(states)::value>{job, {rows, Memory::kHost, first, runs}};
      });
    });
  }

  void quadrature(const QuadratureJob& job) override {
    in_chunks(job.batch.runs, 1, [&](std::size_t first, std::size_t runs) {
      return QuadratureChunk{job, first, runs};
    });
  }

  void simulate(const SimulationPlan& plan, const Paths& paths) override {
    in_chunks(paths.runs, 1, [&](std::size_t first, std::size_t runs) {
      return SimulationChunk{plan, paths, first, runs};
    });
  }

  std::shared_ptr<double> allocate(std::size_t count) override {
    const DeviceScope scope(execution_.device);
    const std::shared_ptr<std::byte> memory = allocate_on_device(count * sizeof(double));
    return {memory, reinterpret_cast<double*>(memory.get())};
  }

  std::shared_ptr<double> duplicate(std::span<const double> stash) override {
    const std::vector<double> values = fetch(stash);
    std::shared_ptr<double> copy = allocate(stash.size());
    const DeviceScope scope(execution_.device);
    stream_.upload(copy.get(), values.data(), values.size());
    stream_.wait();
    return copy;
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
  void filter_chunks(const FilterJob& job, const CompiledModel& compiled) {
    in_chunks(job.batch.runs, longest_run(job.batch), [&](std::size_t first, std::size_t runs) {
      return FilterChunk<Real>{
          *job.plan, compiled, job.settings, {job.batch, job.memory, first, runs}};
    });
  }

  /// One derivative at a time, so that neighbouring threads still read neighbouring words.
  void differentiate(const FilterJob& job) {
    std::vector<double> summaries(job.batch.runs * kSummarySize);
    for (int k = 0; k < job.batch.derivatives; ++k) {
      FilterJob own = job;
      own.batch.derivatives = 1;
      own.batch.by[0] = job.batch.by[k];
      if (k > 0) own.batch.summaries = summaries.data();
      filter_chunks<dual::Dual<double, 1>>(own, {});
      for (std::size_t at = kSlopes; at < summaries.size() && k > 0; at += kSummarySize)
        job.batch.summaries[at + k] = summaries[at];
    }
  }

  /// A chunk that does not fit, by the free memory or in the event, is halved. It stays even, so
  /// that paired runs stay together. `rows` is the most that a run will report.
  template <class MakeChunk>
  void in_chunks(std::size_t total, std::size_t rows, MakeChunk make_chunk) {
    Watch watch(execution_.progress, total * rows);
    const DeviceScope scope(execution_.device);
    std::size_t most = kMostChunkRuns;
    for (std::size_t first = 0; first < total;) {
      const std::size_t runs = std::min(most, total - first);
      try {
        auto chunk = make_chunk(first, runs);
        run_chunk(chunk, watch);
        first += runs;
      } catch (const OutOfDeviceMemory&) {
        if (runs <= 2) throw;
        most = (runs + 3) / 4 * 2;
      }
    }
    watch.finish();
  }

  template <class Chunk>
  void run_chunk(Chunk& chunk, Watch& watch) {
    Transfers measure;
    chunk.place(measure);
    const DeviceMemory memory = allocate_on_device(measure.bytes());
    const Drain drain(stream_);
    Transfers transfers(memory.get());
    chunk.place(transfers);
    transfers.send(stream_);
    chunk.run({stream_, solver_, reply_.get(), watch});
    transfers.receive(stream_);
  }

  Execution execution_;
  Stream stream_;
  Owned<Tally*, cudaFreeHost> reply_;
  std::optional<Solver> solver_;
  std::map<const FilterPlan*, CompiledModel> compiled_;  ///< A plan outlives its engines.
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
  cuda_backend() = {count_devices, suits,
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
