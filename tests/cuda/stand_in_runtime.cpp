// The stand-in's memory, streams and launches.
#include <cuda.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <random>
#include <set>
#include <vector>

#include "tests/cuda/stand_in.hpp"

struct CUstream_st {  // NOLINT(readability-identifier-naming)
  int device;
  std::vector<std::function<void()>> queue;
};

namespace momenta::stand_in {
namespace {

/// It ends at a page that is never readable, so an overrun faults even inside a launch.
struct Allocation {
  std::byte* pages;
  std::size_t page_bytes;
  std::size_t bytes;
  int device;
};

std::map<const std::byte*, Allocation> allocations;
std::set<cudaStream_t> streams;
int current_device = 0;
bool has_context = false;

/// The allocation that holds the range; an empty range may lie at its very end.
const Allocation* holder(const void* pointer, std::size_t bytes) {
  const auto* start = static_cast<const std::byte*>(pointer);
  auto found = allocations.upper_bound(start);
  if (found == allocations.begin()) return nullptr;
  --found;
  return start + bytes <= found->first + found->second.bytes ? &found->second : nullptr;
}

void protect_all(int protection) {
  for (const auto& entry : allocations)
    mprotect(entry.second.pages, entry.second.page_bytes, protection);
}

void drain(cudaStream_t stream) {
  if (stream->queue.empty()) return;
  protect_all(PROT_READ | PROT_WRITE);
  for (const auto& work : stream->queue) work();
  stream->queue.clear();
  protect_all(PROT_NONE);
}

void require_stream(cudaStream_t stream) {
  if (!streams.contains(stream)) fault("work went to the default stream, or to one that is gone");
}

/// Whether a word points into this program, its heap or its stack. Linux puts those high up, where
/// no count and no normal double lies; two counts side by side may, but not on a page in use.
bool is_address(void* word) {
  constexpr std::uintptr_t kLowest = 0x5000'0000'0000;
  constexpr std::uintptr_t kHighest = 0x1'0000'0000'0000;
  const auto address = reinterpret_cast<std::uintptr_t>(word);
  if (address < kLowest || address >= kHighest) return false;
  if (holder(word, 0) != nullptr) return true;
  unsigned char resident = 0;
  return mincore(static_cast<std::byte*>(word) - address % getpagesize(), 1, &resident) == 0;
}

// A context stands for its device's number, plus one.
CUresult get_context(CUcontext* context) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  *context = reinterpret_cast<CUcontext>(std::intptr_t{current_context() + 1});
  return CUDA_SUCCESS;
}

CUresult set_context(CUcontext context) {
  has_context = context != nullptr;
  current_device = has_context ? static_cast<int>(reinterpret_cast<std::intptr_t>(context)) - 1 : 0;
  return CUDA_SUCCESS;
}

cudaError_t outcome(const char* call) { return static_cast<cudaError_t>(enter(call)); }

}  // namespace

Controls& controls() {
  static Controls state;
  return state;
}

Counters& counters() {
  static Counters state;
  return state;
}

void fault(const std::string& message) {
  std::fprintf(stderr, "stand-in: %s\n", message.c_str());
  std::abort();
}

int enter(const char* call) {
  ++counters().calls[call];
  if (controls().failing_call != call || controls().skip-- > 0) return 0;
  controls().failing_call.clear();
  return controls().status;
}

void require_on_device(const void* pointer, std::size_t bytes, const char* what) {
  const Allocation* allocation = holder(pointer, bytes);
  if (allocation == nullptr) fault(std::string(what) + " is not within device memory");
  if (allocation->device != current_device) fault(std::string(what) + " is on another device");
}

void require_no_host_pointer(const void* argument, std::size_t bytes) {
  for (std::size_t at = 0; at + sizeof(void*) <= bytes; at += sizeof(void*)) {
    void* word = nullptr;
    std::memcpy(&word, static_cast<const std::byte*>(argument) + at, sizeof word);
    if (is_address(word)) require_on_device(word, 0, "a kernel's argument");
  }
}

int current_context() { return has_context ? current_device : -1; }

Kernel& last_kernel() {
  static Kernel kernel = nullptr;
  return kernel;
}

void enqueue(cudaStream_t stream, std::function<void()> work) {
  require_stream(stream);
  if (stream->device != current_device) fault("a stream is used with another device current");
  stream->queue.push_back(std::move(work));
}

void launch(cudaStream_t stream, std::size_t count, std::function<void(std::size_t)> item) {
  counters().most_items = std::max(counters().most_items, count);
  counters().last_device = current_device;
  counters().last_stream = stream;
  enqueue(stream, [count, item = std::move(item)] {
    constexpr std::size_t kWorthThreads = 256;
    static std::mt19937 generator;
    std::vector<std::size_t> order(count);
    std::iota(order.begin(), order.end(), 0);
    std::shuffle(order.begin(), order.end(), generator);
    if (count < kWorthThreads) {
      for (const std::size_t index : order) item(index);
      return;
    }
#pragma omp parallel for num_threads(2)
    for (std::size_t k = 0; k < count; ++k) item(order[k]);
  });
}

// NOLINTBEGIN(readability-identifier-naming): these names are NVIDIA's.
extern "C" {

cudaError_t cudaGetLastError() { return cudaSuccess; }
const char* cudaGetErrorString(cudaError_t /*error*/) { return "an injected error"; }

cudaError_t cudaGetDeviceCount(int* count) {
  ++counters().queries;
  if (controls().devices == 0 || controls().driver < CUDART_VERSION)
    return cudaErrorInsufficientDriver;
  *count = controls().devices;
  return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = controls().devices == 0 ? 0 : controls().driver;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr which, int /*device*/) {
  *value = which == cudaDevAttrMultiProcessorCount ? controls().multiprocessors : 2;
  return outcome("cudaDeviceGetAttribute");
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* /*attributes*/, const void* /*kernel*/) {
  return controls().has_code ? cudaSuccess : cudaErrorNoKernelImageForDevice;
}

cudaError_t cudaGetDriverEntryPointByVersion(
    const char* name, void** found, unsigned /*version*/, unsigned long long /*flags*/,
    cudaDriverEntryPointQueryResult* /*status*/) {  // NOLINT(google-runtime-int)
  *found = std::string(name) == "cuCtxGetCurrent" ? reinterpret_cast<void*>(get_context)
                                                  : reinterpret_cast<void*>(set_context);
  return cudaSuccess;
}

cudaError_t cudaLaunchKernel(const void* kernel, dim3 blocks, dim3 threads, void** arguments,
                             std::size_t /*shared*/, cudaStream_t stream) {
  if (const cudaError_t status = outcome("launch")) return status;
  counters().most_blocks = std::max<std::size_t>(counters().most_blocks, blocks.x);
  const bool is_compiled = kernel != reinterpret_cast<const void*>(last_kernel());
  if (is_compiled)
    use_programs(stream,
                 static_cast<cudaKernel_t>(const_cast<void*>(kernel)));  // NOLINT(*-const-cast)
  last_kernel()(stream, std::size_t{blocks.x} * threads.x, arguments);
  if (is_compiled) use_programs(stream, nullptr);
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device >= controls().devices) return cudaErrorInvalidDevice;
  current_device = device;
  has_context = true;
  counters().contexts.insert(device);
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *total = controls().memory;
  *free = controls().memory - counters().live_bytes;
  return outcome("cudaMemGetInfo");
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  constexpr std::size_t kAlignment = 256;
  if (const cudaError_t status = outcome("cudaMalloc")) return status;
  if (counters().live_bytes + bytes > controls().memory) return cudaErrorMemoryAllocation;
  const auto round_up = [](std::size_t size, std::size_t unit) {
    return (size + unit - 1) / unit * unit;
  };
  const std::size_t page = sysconf(_SC_PAGESIZE);
  const std::size_t page_bytes = round_up(bytes, page);
  void* mapped =
      mmap(nullptr, page_bytes + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return cudaErrorMemoryAllocation;  // NOLINT(performance-no-int-to-ptr)
  auto* pages = static_cast<std::byte*>(mapped);
  std::memset(pages, 0xff, page_bytes);
  mprotect(pages, page_bytes + page, PROT_NONE);
  std::byte* start = pages + page_bytes - round_up(bytes, kAlignment);
  allocations[start] = {pages, page_bytes, bytes, current_device};
  counters().live_bytes += bytes;
  ++counters().live_resources;
  *pointer = start;
  return cudaSuccess;
}

cudaError_t cudaFree(void* pointer) {
  if (pointer == nullptr) return cudaSuccess;
  const auto found = allocations.find(static_cast<std::byte*>(pointer));
  if (found == allocations.end()) fault("cudaFree of what cudaMalloc did not return");
  for (cudaStream_t stream : streams) drain(stream);  // As the real one does.
  munmap(found->second.pages, found->second.page_bytes + sysconf(_SC_PAGESIZE));
  counters().live_bytes -= found->second.bytes;
  --counters().live_resources;
  allocations.erase(found);
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void** pointer, std::size_t bytes) {
  if (const cudaError_t status = outcome("cudaMallocHost")) return status;
  *pointer = std::malloc(bytes);
  ++counters().live_resources;
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* pointer) {
  counters().contexts.insert(current_device);  // With none, it makes one.
  std::free(pointer);
  --counters().live_resources;
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
  const Allocation* allocation = holder(pointer, 1);
  attributes->type = allocation == nullptr ? cudaMemoryTypeUnregistered : cudaMemoryTypeDevice;
  attributes->device = allocation == nullptr ? -2 : allocation->device;
  return outcome("cudaPointerGetAttributes");
}

cudaError_t cudaStreamCreate(cudaStream_t* stream) {
  if (const cudaError_t status = outcome("cudaStreamCreate")) return status;
  streams.insert(*stream = new CUstream_st{current_device, {}});
  ++counters().live_resources;
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  require_stream(stream);
  drain(stream);
  streams.erase(stream);
  delete stream;
  --counters().live_resources;
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  require_stream(stream);
  drain(stream);
  return outcome("cudaStreamSynchronize");
}

cudaError_t cudaMemsetAsync(void* pointer, int byte, std::size_t bytes, cudaStream_t stream) {
  if (const cudaError_t status = outcome("cudaMemsetAsync")) return status;
  require_on_device(pointer, bytes, "the target of a fill");
  enqueue(stream, [=] { std::memset(pointer, byte, bytes); });
  return cudaSuccess;
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  if (const cudaError_t status = outcome("cudaMemcpyAsync")) return status;
  const bool uploads = kind == cudaMemcpyHostToDevice;
  require_on_device(uploads ? to : from, bytes, "the device side of a copy");
  if (holder(uploads ? from : to, 1) != nullptr)
    fault("the host side of a copy is in device memory");
  enqueue(stream, [=] { std::memcpy(to, from, bytes); });
  return cudaSuccess;
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming)

}  // namespace momenta::stand_in
