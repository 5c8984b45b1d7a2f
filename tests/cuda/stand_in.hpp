// A strict stand-in for the CUDA runtime, cuSOLVER and cuBLAS, on which the CUDA executor's own
// source runs on the host. It shows what a plain host run would hide:
//
//   - device memory is unreadable outside launches, and every pointer and extent is checked;
//   - work is only queued, and runs when its stream is synchronised;
//   - work items run shuffled, and on several threads;
//   - whatever is not promised is hostile: NaN in new memory, scratch triangles and failed factors,
//     and eigenvectors of random sign;
//   - any call can be made to fail.
//
// A broken contract aborts the program with a message that starts "stand-in:".
#pragma once

#include <cuda_runtime_api.h>

#include <cstddef>
#include <functional>
#include <map>
#include <string>

namespace momenta::stand_in {

struct Controls {
  int devices = 1;  ///< 0 is a machine with no driver.
  std::size_t memory = std::size_t{4} << 30;

  /// The call of this name fails once, with this status, after `skip` successes. A kernel launch is
  /// named "launch", and the name "convergence" makes one matrix of an eigensolver's batch fail.
  std::string failing_call{};
  int status = 0;
  int skip = 0;
};

Controls& controls();

struct Counters {
  std::map<std::string, std::size_t> calls;
  std::size_t live_resources = 0;  ///< Allocations, streams and handles.
  std::size_t live_bytes = 0;
  std::size_t most_items = 0;     ///< In one launch.
  std::size_t most_matrices = 0;  ///< In one library call.
  int last_device = 0;            ///< Of a launch,
  cudaStream_t last_stream{};     ///< and its stream.
};

Counters& counters();

// The rest serves the stand-in's own parts.

[[noreturn]] void fault(const std::string& message);

/// Counts a call, and returns the status that it should fail with, or 0.
int enter(const char* call);

void require_on_device(const void* pointer, std::size_t bytes, const char* what);
void enqueue(cudaStream_t stream, std::function<void()> work);

/// Queues item(0) to item(count - 1). `argument` is the kernel's, to be searched for host pointers.
void launch(cudaStream_t stream, std::size_t count, const void* argument,
            std::size_t argument_bytes, std::function<void(std::size_t)> item);

}  // namespace momenta::stand_in
