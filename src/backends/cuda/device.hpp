// A GPU, as a job sees it.
#pragma once

#include <algorithm>
#include <map>
#include <optional>

#include "src/backends/cuda/chunk.hpp"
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
    reply_.reset(static_cast<int*>(reply));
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

  /// Waits for the stream, and returns a few counts that it leaves on the device. They last until
  /// the next call.
  const int* read(const int* on_device, std::size_t count) const {
    stream_.download(reply_.get(), on_device, count);
    stream_.wait();
    return reply_.get();
  }

  /// call(scratch, bytes) is one of CUB's algorithms, which with no scratch says how much it needs.
  template <class Call>
  void call_cub(const char* name, Call call) {
    std::size_t bytes = 0;
    check(call(nullptr, bytes), name);
    check(call(cub_scratch_.at_least(bytes), bytes), name);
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

  /// Does a batch in chunks. place(transfers, chunk) describes one's arrays, and returns its
  /// work(watch). A chunk is as large as the free memory and the length of a launch allow, and is
  /// halved if it meets an out-of-memory error all the same. It is even, so pairs stay together.
  template <class Place>
  void in_chunks(const Load& load, Place place) {
    Watch watch(execution_.progress, load.runs * load.rows);
    const DeviceScope scope(execution_.device);
    std::size_t most = most_runs(load);
    for (std::size_t first = 0; first < load.runs;) {
      const Chunk chunk = chunk_of(load, first, std::min(most, load.runs - first));
      Transfers measure;
      place(measure, chunk);
      const double share =
          static_cast<double>(spare_device_bytes()) / static_cast<double>(measure.bytes());
      if (share < 1 && chunk.runs > 2) {
        most = even(std::min(share, kSlowestShrinking) * static_cast<double>(chunk.runs));
        continue;
      }
      try {
        run_chunk(chunk, measure.bytes(), place, watch);
        first += chunk.runs;
      } catch (const OutOfDeviceMemory&) {
        if (chunk.runs <= 2) throw;
        most = even(0.5 * static_cast<double>(chunk.runs + 2));
      }
    }
    watch.finish();
  }

 private:
  static constexpr std::size_t kReplyBytes = 64;  ///< Room for a few counts.

  /// Fewer runs have more slices, so their memory does not fall in proportion.
  static constexpr double kSlowestShrinking = 0.9;

  static std::size_t even(double runs) {
    return 2 * std::max<std::size_t>(static_cast<std::size_t>(runs / 2), 1);
  }

  /// Below a warp for each multiprocessor, fewer runs would make a launch no shorter.
  std::size_t most_runs(const Load& load) const {
    constexpr double kLongestLaunch =
        0.1;  // Seconds. A display's watchdog allows twenty times that.
    const double least = 32 * attribute(cudaDevAttrMultiProcessorCount, ordinal());
    const double timely = kLongestLaunch * flops_per_second(ordinal()) / std::max(load.flops, 1.0);
    return even(std::min(static_cast<double>(load.most_runs), std::max(least, timely)));
  }

  template <class Place>
  void run_chunk(const Chunk& chunk, std::size_t bytes, Place& place, Watch& watch) {
    const DeviceMemory memory = allocate_on_device(bytes);
    Transfers transfers(memory.get());
    const Drain drain(stream_);
    const auto work = place(transfers, chunk);
    transfers.send(stream_);
    work(watch);
    transfers.receive(stream_);
  }

  std::optional<DeviceScope> closing_;  ///< It outlives the other members.
  Execution execution_;
  Stream stream_;
  Owned<int*, cudaFreeHost> reply_;
  GrowingMemory cub_scratch_;
  std::optional<Solver> solver_;
  std::map<const void*, std::shared_ptr<const void>> kept_;
};

}  // namespace momenta::detail
