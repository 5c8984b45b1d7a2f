// A GPU, as a job sees it.
#pragma once

#include <algorithm>
#include <map>
#include <optional>

#include "src/backends/cuda/solver.hpp"
#include "src/backends/cuda/transfers.hpp"
#include "src/backends/jobs.hpp"
#include "src/backends/watch.hpp"

namespace momenta::detail {

class CudaDevice {
 public:
  explicit CudaDevice(const Execution& execution) : execution_(execution), stream_(execution) {
    const DeviceScope scope(execution_.device);
    void* reply = nullptr;
    MOMENTA_CALL(cudaMallocHost, &reply, kReplyBytes);
    reply_.reset(static_cast<std::byte*>(reply));
  }

  CudaDevice(const CudaDevice&) = delete;
  CudaDevice& operator=(const CudaDevice&) = delete;

  /// To free anything on a thread with no context would make one on device 0.
  ~CudaDevice() {
    try {
      closing_.emplace(execution_.device);
    } catch (const BackendError&) {  // NOLINT(bugprone-empty-catch): the device is lost already.
    }
  }

  int ordinal() const { return execution_.device; }
  const Stream& stream() const { return stream_; }

  /// It is made on first need.
  Solver& solver() { return solver_ ? *solver_ : solver_.emplace(stream_); }

  /// Waits for the stream, and returns a small value that it leaves on the device.
  template <class T>
  T read(const T* on_device) const {
    static_assert(sizeof(T) <= kReplyBytes);
    T* const reply = reinterpret_cast<T*>(reply_.get());
    stream_.download(reply, on_device, 1);
    stream_.wait();
    return *reply;
  }

  /// What make() gave when it was first called for this owner, which must outlive the device.
  template <class Make>
  const auto& kept_for(const void* owner, Make make) {
    using Kept = decltype(make());
    std::shared_ptr<const void>& kept = kept_[owner];
    const DeviceScope scope(execution_.device);
    if (kept == nullptr) kept = std::make_shared<const Kept>(make());
    return *static_cast<const Kept*>(kept.get());
  }

  /// Does a batch as make_chunk(first run, runs). A chunk's place(transfers) describes its arrays,
  /// and its run(device, watch) does its work.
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

 private:
  static constexpr std::size_t kReplyBytes = 64;          ///< Room for a few counts.
  static constexpr std::size_t kMostChunkRuns = 1 << 17;  ///< More would keep it no busier.

  template <class Chunk>
  void run_chunk(Chunk& chunk, Watch& watch) {
    Transfers measure;
    chunk.place(measure);
    const DeviceMemory memory = allocate_on_device(measure.bytes());
    const Drain drain(stream_);
    Transfers transfers(memory.get());
    chunk.place(transfers);
    transfers.send(stream_);
    chunk.run(*this, watch);
    transfers.receive(stream_);
  }

  std::optional<DeviceScope> closing_;  ///< It outlives the other members.
  Execution execution_;
  Stream stream_;
  Owned<std::byte*, cudaFreeHost> reply_;
  std::optional<Solver> solver_;
  std::map<const void*, std::shared_ptr<const void>> kept_;
};

}  // namespace momenta::detail
