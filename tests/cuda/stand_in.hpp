// A strict stand-in for the CUDA runtime, CUB, cuSOLVER and cuBLAS, on which the CUDA executor's
// own source runs on the host. It shows what a plain host run would hide:
//
//   - device memory is unreadable outside launches, and every pointer and extent is checked;
//   - work is only queued, and runs when its stream is synchronised;
//   - work items run shuffled, and on several threads;
//   - whatever is not promised is hostile: NaN in new memory, scratch triangles and failed factors,
//     and eigenvectors of random sign;
//   - any call can be made to fail.
//
// With MOMENTA_STAND_IN_COMPILES set, a model's source goes through the host's compiler.
//
// A broken contract aborts the program with a message that starts "stand-in:".
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <functional>
#include <map>
#include <set>
#include <string>

namespace momenta::stand_in {

struct Controls {
  int devices = 1;  ///< 0 is a machine with no driver.
  int multiprocessors = 108;
  bool always_gains = true;  ///< Whether `auto` takes the device, whatever the cost model says.
  bool has_code = true;
  std::size_t memory = std::size_t{4} << 30;

  /// The call of this name fails once, with this status, after `skip` successes. A kernel launch is
  /// named "launch", and the name "convergence" makes one matrix of an eigensolver's batch fail.
  std::string failing_call{};
  int status = 0;
  int skip = 0;

  int driver = CUDART_VERSION;  ///< The latest CUDA that it has.
};

Controls& controls();

struct Counters {
  std::map<std::string, std::size_t> calls;
  std::size_t live_resources = 0;  ///< Allocations, streams and handles.
  std::size_t live_bytes = 0;
  std::size_t most_items = 0;                ///< In one launch.
  std::size_t most_matrices = 0;             ///< In one library call.
  std::size_t factored = 0;                  ///< Matrices, in all.
  std::size_t most_blocks = 0;               ///< In one launch that is not Thrust's.
  std::set<std::string> compiled_kernels{};  ///< The names of those that were launched.
  std::size_t compiled_calls = 0;            ///< That a compiled model took.
  std::size_t queries = 0;                   ///< Of the number of devices, which start the driver.
  std::set<int> contexts{};                  ///< The devices that have one.
  int last_device = 0;                       ///< Of a launch,
  cudaStream_t last_stream{};                ///< and its stream.
};

Counters& counters();

// The rest serves the stand-in's own parts.

[[noreturn]] void fault(const std::string& message);

/// Counts a call, and returns the status that it should fail with, or 0.
int enter(const char* call);

void require_on_device(const void* pointer, std::size_t bytes, const char* what);
void enqueue(cudaStream_t stream, std::function<void()> work);

void require_no_host_pointer(const void* argument, std::size_t bytes);

/// The device of the current context, or -1 if there is none.
int current_context();

/// What cudaLaunchKernel is given for a kernel: it queues the launch.
using Kernel = void (*)(cudaStream_t stream, std::size_t threads, void** arguments);

/// A compiled kernel is the one that was last named here, with its library's programs.
Kernel& last_kernel();

/// Makes those the programs that kernels call, from this place in the stream on. It may be null.
void use_programs(cudaStream_t stream, cudaKernel_t compiled);

/// Queues item(0) to item(count - 1).
void launch(cudaStream_t stream, std::size_t count, std::function<void(std::size_t)> item);

}  // namespace momenta::stand_in
