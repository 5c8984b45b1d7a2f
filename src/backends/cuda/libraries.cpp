#include "src/backends/cuda/libraries.hpp"

#include <cublas_v2.h>
#include <cusolverDn.h>
#include <dlfcn.h>
#include <nvrtc.h>

#include <cstdlib>
#include <filesystem>
#include <map>
#include <mutex>
#include <string_view>
#include <vector>

#include "momenta/error.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

/// The file that has a function, of the version that we were built with.
std::string library_of(std::string_view function) {
  if (function.starts_with("cublas")) return words("libcublas.so.", CUBLAS_VER_MAJOR);
  if (function.starts_with("cusolver")) return words("libcusolver.so.", CUSOLVER_VER_MAJOR);
  return words(function.starts_with("nvrtc") ? "libnvrtc" : "libnvJitLink", ".so.",
               CUDART_VERSION / 1000);
}

/// The system's own search, then a toolkit that the environment names, then that of the build.
void* open_library(const std::string& file) {
  std::vector<std::filesystem::path> folders{""};
  for (const char* variable : {"CUDA_HOME", "CUDA_PATH"}) {
    if (const char* root = std::getenv(variable)) {  // NOLINT(concurrency-mt-unsafe)
      for (const char* name : {"lib64", "lib"})
        folders.push_back(std::filesystem::path(root) / name);
    }
  }
  folders.emplace_back(MOMENTA_TOOLKIT_LIBRARIES);
  for (const std::filesystem::path& folder : folders) {
    if (void* library = dlopen((folder / file).c_str(), RTLD_LAZY)) return library;
  }
  throw BackendError(words(file, " of the CUDA toolkit could not be loaded: set CUDA_HOME, or add ",
                           "its folder to LD_LIBRARY_PATH (", dlerror(), ")"));
}

/// NVRTC opens this by name alone, and so would not find it beside itself.
void open_builtins(void* nvrtc) {
  const auto version = reinterpret_cast<decltype(&nvrtcVersion)>(dlsym(nvrtc, "nvrtcVersion"));
  Dl_info found{};
  int major = 0;
  int minor = 0;
  if (dladdr(reinterpret_cast<void*>(version), &found) == 0) return;
  version(&major, &minor);
  const std::string file = words("libnvrtc-builtins.so.", major, ".", minor);
  dlopen(std::filesystem::path(found.dli_fname).replace_filename(file).c_str(), RTLD_LAZY);
}

}  // namespace

void* library_function(const char* name) {
  static std::mutex lock;
  static std::map<std::string, void*> libraries;
  const std::string file = library_of(name);
  const std::lock_guard guard(lock);
  void*& library = libraries[file];
  if (library == nullptr) {
    library = open_library(file);
    if (file.starts_with("libnvrtc")) open_builtins(library);
  }
  void* const function = dlsym(library, name);
  if (function == nullptr) throw BackendError(words(file, " is too old: it has no ", name));
  return function;
}

}  // namespace momenta::detail
