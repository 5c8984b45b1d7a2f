#include "src/backends/cuda/runtime.hpp"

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

DeviceMemory allocate_on_device(std::size_t bytes) {
  constexpr double kShare = 0.8;  // The rest is for threads' stacks and the libraries' own needs.
  if (bytes == 0) return nullptr;
  std::size_t free = 0;
  std::size_t total = 0;
  MOMENTA_CALL(cudaMemGetInfo, &free, &total);
  if (static_cast<double>(bytes) > kShare * static_cast<double>(free)) {
    throw OutOfDeviceMemory(words("the device is out of memory: ", bytes, " bytes are needed, and ",
                                  free, " are free"));
  }
  void* memory = nullptr;
  MOMENTA_CALL(cudaMalloc, &memory, bytes);
  return DeviceMemory(static_cast<std::byte*>(memory));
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
