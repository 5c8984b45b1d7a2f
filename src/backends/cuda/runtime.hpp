// The CUDA runtime with every status checked and every resource owned.
#pragma once

#include <cublas_v2.h>
#include <cuda.h>
#include <cuda_runtime_api.h>
#include <cusolverDn.h>

#include <cstddef>
#include <map>
#include <memory>
#include <string>
#include <type_traits>
#include <typeindex>

#include "momenta/error.hpp"
#include "momenta/options.hpp"

namespace momenta::detail {

/// The one failure that a smaller chunk can cure.
class OutOfDeviceMemory : public BackendError {
 public:
  using BackendError::BackendError;
};

void check(cudaError_t status, const char* call);
void check(cusolverStatus_t status, const char* call);
void check(cublasStatus_t status, const char* call);

#define MOMENTA_CALL(function, ...) ::momenta::detail::check(function(__VA_ARGS__), #function)

/// A destructor cannot report a failure; one that matters has already surfaced in a checked call.
template <auto Destroy>
struct Releaser {
  template <class Handle>
  void operator()(Handle* handle) const {
    Destroy(handle);
  }
};

template <class Handle, auto Destroy>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Releaser<Destroy>>;

using DeviceMemory = Owned<std::byte*, cudaFree>;

/// Kernels that have a model's programs compiled in, by the work item whose own they replace.
using LinkedKernels = std::map<std::type_index, cudaKernel_t>;

/// Most of what is free on the current device.
std::size_t spare_device_bytes();

/// Null for no bytes. Throws OutOfDeviceMemory rather than take more than is spare.
DeviceMemory allocate_on_device(std::size_t bytes);

/// A library's workspace, which is allocated again only to grow.
class GrowingMemory {
 public:
  /// Never null, which a library may take for a query.
  std::byte* at_least(std::size_t bytes);
  std::size_t bytes() const { return bytes_; }

 private:
  DeviceMemory memory_;
  std::size_t bytes_ = 0;
};

/// 0 if there is no driver.
int count_devices();

/// What to tell a user if that is 0, as a clause.
std::string why_no_device();

int attribute(cudaDeviceAttr which, int device);

/// An estimate for our kernels, from what the driver tells with no context.
double flops_per_second(int device);

/// Makes a device the current one, for as long as it lives. It then restores the caller's context,
/// or the lack of one: to set the earlier device would make a context there.
class DeviceScope {
 public:
  explicit DeviceScope(int device);
  DeviceScope(const DeviceScope&) = delete;
  DeviceScope& operator=(const DeviceScope&) = delete;
  ~DeviceScope();

 private:
  CUcontext previous_ = nullptr;
  decltype(&cuCtxSetCurrent) set_current_;
};

/// The caller's stream, or one of our own. A copy's host array must last until the next wait().
class Stream {
 public:
  explicit Stream(const Execution& execution);

  cudaStream_t get() const { return stream_; }
  void wait() const;

  template <class T>
  void upload(T* device, const T* host, std::size_t count) const {
    copy(device, host, count * sizeof(T), cudaMemcpyHostToDevice);
  }

  template <class T>
  void download(T* host, const T* device, std::size_t count) const {
    copy(host, device, count * sizeof(T), cudaMemcpyDeviceToHost);
  }

  /// 0xff fills doubles with NaN.
  void fill(void* device, int byte, std::size_t bytes) const;

 private:
  void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const;

  Owned<cudaStream_t, cudaStreamDestroy> own_;
  cudaStream_t stream_;
};

/// Waits when it ends. Declared after the arrays that queued work uses, it lets an exception unwind
/// without freeing them under that work.
class Drain {
 public:
  explicit Drain(const Stream& stream) : stream_(stream.get()) {}
  Drain(const Drain&) = delete;
  Drain& operator=(const Drain&) = delete;
  ~Drain() { cudaStreamSynchronize(stream_); }

 private:
  cudaStream_t stream_;
};

}  // namespace momenta::detail
