// Assertions in kernels. Debug and sanitizer builds define MOMENTA_CHECKED; others pay nothing.
#pragma once

#include <cstdio>
#include <cstdlib>

#include "momenta/detail/host_device.hpp"

#ifdef MOMENTA_CHECKED
#define MOMENTA_ASSERT(condition) \
  ((condition) ? void() : ::momenta::detail::assertion_failed(#condition, __FILE__, __LINE__))
#else
#define MOMENTA_ASSERT(condition) void(sizeof(condition))
#endif

namespace momenta::detail {

MOMENTA_HD inline void assertion_failed(const char* condition, const char* file, int line) {
#ifdef __CUDA_ARCH__
  printf("%s:%d: assertion failed: %s\n", file, line, condition);
  __trap();
#else
  std::fprintf(stderr, "%s:%d: assertion failed: %s\n", file, line, condition);
  std::abort();
#endif
}

}  // namespace momenta::detail
