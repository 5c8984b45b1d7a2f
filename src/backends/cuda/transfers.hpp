// One device allocation for a chunk, and the copies into and out of it.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "kernels/scalar/arena.hpp"
#include "src/backends/cuda/chunk.hpp"
#include "src/backends/cuda/runtime.hpp"

namespace momenta::detail {

/// A chunk describes its arrays twice: once to a Transfers with no memory, which only measures, and
/// once to one that has it. Nothing is copied until send() and receive().
class Transfers {
 public:
  explicit Transfers(std::byte* memory = nullptr) : memory_(memory) {}

  std::size_t bytes() const { return used_; }

  template <class T>
  T* scratch(std::size_t count) {
    constexpr std::size_t kAlignment = 256;  // As cudaMalloc's own.
    T* place = memory_ == nullptr || count == 0 ? nullptr : reinterpret_cast<T*>(memory_ + used_);
    used_ += (count * sizeof(T) + kAlignment - 1) / kAlignment * kAlignment;
    return place;
  }

  template <class T>
  const T* input(const T* host, std::size_t count) {
    T* device = scratch<T>(count);
    before_.emplace_back([=](const Stream& stream) { stream.upload(device, host, count); });
    return device;
  }

  /// Holds something of the host's for as long as a copy may read it.
  template <class T>
  T& keep(T host) {
    const auto kept = std::make_shared<T>(std::move(host));
    kept_.push_back(kept);
    return *kept;
  }

  /// A copy that kernels may change.
  template <class T>
  T* object(const T& host) {
    static_assert(std::is_trivially_copyable_v<T>);
    return const_cast<T*>(input(&host, 1));  // NOLINT(*-const-cast)
  }

  void clear(void* device, std::size_t bytes) {
    before_.emplace_back([=](const Stream& stream) { stream.fill(device, 0, bytes); });
  }

  /// It starts as NaN. Null if `host` is.
  double* output(double* host, std::size_t first, std::size_t count) {
    if (host == nullptr) return nullptr;
    double* device = scratch<double>(count);
    before_.emplace_back(
        [=](const Stream& stream) { stream.fill(device, 0xff, count * sizeof(double)); });
    after_.emplace_back(
        [=](const Stream& stream) { stream.download(host + first, device, count); });
    return device;
  }

  /// For a plan's programs and tables.
  auto uploader() {
    return [this](const auto& table) {
      return Span(input(table.data(), table.size()), Extent(std::ssize(table)));
    };
  }

  /// A workspace, from make(arena).
  template <class Make>
  auto lay_out(const Chunk& chunk, Make make) {
    const Geometry geometry{chunk.runs, Thread::kBlock, chunk.slices};
    Arena measure(geometry);
    make(measure);
    Arena arena(geometry, scratch<std::byte>(measure.bytes()));
    return make(arena);
  }

  void send(const Stream& stream) const {
    for (const auto& transfer : before_) transfer(stream);
  }

  void receive(const Stream& stream) const {
    for (const auto& transfer : after_) transfer(stream);
    stream.wait();
  }

 private:
  std::byte* memory_;
  std::size_t used_ = 0;
  std::vector<std::function<void(const Stream&)>> before_, after_;
  std::vector<std::shared_ptr<void>> kept_;
};

}  // namespace momenta::detail
