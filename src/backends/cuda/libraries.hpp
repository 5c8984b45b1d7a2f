// The toolkit's large libraries, loaded on first use. Loading them at the start would cost every
// run of the program 0.4 s and 260 MB, and stop it on a machine that lacks them.
#pragma once

namespace momenta::detail {

/// A function of cuBLAS, cuSOLVER, NVRTC or nvJitLink. Throws BackendError if it is not found.
void* library_function(const char* name);

}  // namespace momenta::detail

/// In place of that function's name, which may be a macro for a later version of it.
#ifdef MOMENTA_STAND_IN
#define MOMENTA_LOADED(function) (&(function))
#else
#define MOMENTA_LOADED(function) MOMENTA_LOADED_AS(function)
#define MOMENTA_LOADED_AS(function) \
  reinterpret_cast<decltype(&(function))>(::momenta::detail::library_function(#function))
#endif
