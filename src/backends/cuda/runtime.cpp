#include "src/backends/cuda/runtime.hpp"

#include <algorithm>

#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

[[noreturn]] void fail_call(const char* call, bool out_of_memory, const std::string& cause) {
  if (out_of_memory) throw OutOfDeviceMemory(words(call, " failed: the device is out of memory"));
  throw BackendError(words(call, " failed: ", cause));
}

/// Through the runtime, so that a program still starts on a machine with no driver.
template <class Function>
Function from_driver(const char* name) {
  constexpr unsigned kVersion = 12000;  // CUDA 12.0, whose signatures these are.
  void* found = nullptr;
  MOMENTA_CALL(cudaGetDriverEntryPointByVersion, name, &found, kVersion, cudaEnableDefault,
               nullptr);
  if (found == nullptr) fail_call(name, false, "the driver does not have it");
  return reinterpret_cast<Function>(found);
}

}  // namespace

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  cudaGetLastError();  // Or Thrust would blame the next launch for it.
  fail_call(call, status == cudaErrorMemoryAllocation, cudaGetErrorString(status));
}

void check(cusolverStatus_t status, const char* call) {
  if (status == CUSOLVER_STATUS_SUCCESS) return;
  fail_call(call, status == CUSOLVER_STATUS_ALLOC_FAILED, words("cuSOLVER status ", int(status)));
}

void check(cublasStatus_t status, const char* call) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  fail_call(call, status == CUBLAS_STATUS_ALLOC_FAILED, words("cuBLAS status ", int(status)));
}

std::size_t spare_device_bytes() {
  std::size_t free = 0;
  std::size_t total = 0;
  MOMENTA_CALL(cudaMemGetInfo, &free, &total);
  return free / 5 * 4;  // The rest is for threads' stacks and the libraries' own needs.
}

DeviceMemory allocate_on_device(std::size_t bytes) {
  if (bytes == 0) return nullptr;
  if (const std::size_t spare = spare_device_bytes(); bytes > spare) {
    throw OutOfDeviceMemory(words("the device is out of memory: ", bytes, " bytes are needed, and ",
                                  spare, " can be spared"));
  }
  void* memory = nullptr;
  MOMENTA_CALL(cudaMalloc, &memory, bytes);
  return DeviceMemory(static_cast<std::byte*>(memory));
}

std::byte* GrowingMemory::at_least(std::size_t bytes) {
  bytes = std::max(bytes, sizeof(double));
  if (bytes > bytes_) {
    bytes_ = 0;
    memory_.reset();  // Freeing waits for the calls that use it.
    memory_ = allocate_on_device(bytes);
    bytes_ = bytes;
  }
  return memory_.get();
}

int count_devices() {
  int count = 0;  // With no driver, the call leaves it unwritten.
  if (cudaGetDeviceCount(&count) == cudaSuccess) return count;
  cudaGetLastError();
  return 0;
}

std::string why_no_device() {
  const auto named = [](int version) { return words(version / 1000, ".", version % 1000 / 10); };
  int count = 0;
  int driver = 0;  // It stays 0 with no driver, whose status is also that of an old one.
  const cudaError_t status = cudaGetDeviceCount(&count);
  cudaGetLastError();
  cudaDriverGetVersion(&driver);
  if (driver == 0 || status == cudaSuccess || status == cudaErrorNoDevice)
    return "no CUDA device was found";
  if (status == cudaErrorInsufficientDriver) {
    return words("the NVIDIA driver is too old: it has CUDA ", named(driver),
                 ", and this program was built for ", named(CUDART_VERSION));
  }
  return words("the NVIDIA driver did not start: ", cudaGetErrorString(status));
}

int attribute(cudaDeviceAttr which, int device) {
  int value = 0;
  MOMENTA_CALL(cudaDeviceGetAttribute, &value, which, device);
  return value;
}

// Our kernels move about a byte for each flop, and a multiprocessor's share of the bandwidth is
// some 10 GB/s. Most desktop cards are held lower still by their few units for doubles.
double flops_per_second(int device) {
  constexpr double kByMemory = 10e9;
  constexpr double kInSingles = 180e9;  // 64 fused multiply-adds at 1.4 GHz.
  const int ratio = attribute(cudaDevAttrSingleToDoublePrecisionPerfRatio, device);
  return attribute(cudaDevAttrMultiProcessorCount, device) *
         std::min(kByMemory, kInSingles / std::max(ratio, 1));
}

DeviceScope::DeviceScope(int device)
    : set_current_(from_driver<decltype(&cuCtxSetCurrent)>("cuCtxSetCurrent")) {
  if (from_driver<decltype(&cuCtxGetCurrent)>("cuCtxGetCurrent")(&previous_) != CUDA_SUCCESS)
    previous_ = nullptr;
  MOMENTA_CALL(cudaSetDevice, device);
}

DeviceScope::~DeviceScope() { set_current_(previous_); }

Stream::Stream(const Execution& execution) : stream_(static_cast<cudaStream_t>(execution.stream)) {
  if (stream_ != nullptr) return;
  const DeviceScope scope(execution.device);
  MOMENTA_CALL(cudaStreamCreate, &stream_);  // Blocking: it follows the caller's default stream.
  own_.reset(stream_);
}

void Stream::wait() const { MOMENTA_CALL(cudaStreamSynchronize, stream_); }

void Stream::fill(void* device, int byte, std::size_t bytes) const {
  if (bytes > 0) MOMENTA_CALL(cudaMemsetAsync, device, byte, bytes, stream_);
}

void Stream::copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const {
  if (bytes > 0) MOMENTA_CALL(cudaMemcpyAsync, to, from, bytes, kind, stream_);
}

}  // namespace momenta::detail
