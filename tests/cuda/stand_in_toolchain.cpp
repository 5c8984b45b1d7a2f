// The stand-in's NVRTC is the host's compiler, and its libraries are shared objects.
#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <list>

#define MOMENTA_LINKS_PROGRAMS
#include "kernels/program/compiled.hpp"
#include "src/backends/cuda/toolchain.hpp"
#include "src/text/message.hpp"
#include "tests/cuda/stand_in.hpp"

// NOLINTBEGIN(readability-identifier-naming, concurrency-mt-unsafe, cert-env33-c)
struct CUkern_st {
  decltype(&momenta_run) run;
  decltype(&momenta_sum) sum;
  std::string name{};
};

struct CUlib_st {
  int file;
  void* object;
  CUkern_st programs;
  std::list<CUkern_st> kernels{};
};

namespace momenta::stand_in {
namespace {

const CUkern_st* programs = nullptr;

[[maybe_unused]] const bool kInterprets =
    std::getenv("MOMENTA_STAND_IN_COMPILES") == nullptr && setenv("MOMENTA_INTERPRET", "1", 1) == 0;

double call_operation(int op, double a, double b, double c, double d) {
  return detail::call(static_cast<detail::Op>(op), {a, b, c, d});
}

bool counted_call(bool done) {
  if (done) ++std::atomic_ref(counters().compiled_calls);
  return done;
}

}  // namespace

void use_programs(cudaStream_t stream, cudaKernel_t compiled) {
  if (compiled != nullptr) counters().compiled_kernels.insert(compiled->name);
  enqueue(stream, [=] { programs = compiled; });
}

extern "C" {

// NOLINTNEXTLINE(google-runtime-int)
bool momenta_run(int id, long stride, double* uniform, long varying_stride, double* varying) {
  return programs != nullptr &&
         counted_call(programs->run(id, stride, uniform, varying_stride, varying));
}

bool momenta_sum(int id, long stride, const double* uniform, double* totals,
                 const double* origin,  // NOLINT(google-runtime-int)
                 const double* basis, const double* coordinates, const double* weights, int pitch,
                 int side, int begin, int end) {
  return programs != nullptr &&
         counted_call(programs->sum(id, stride, uniform, totals, origin, basis, coordinates,
                                    weights, pitch, side, begin, end));
}

/// The code starts with its length.
cudaError_t cudaLibraryLoadData(cudaLibrary_t* library, const void* code,
                                cudaJitOption* /*options*/, void** /*values*/, unsigned /*count*/,
                                cudaLibraryOption* /*own_options*/, void** /*own_values*/,
                                unsigned /*own_count*/) {
  if (const int status = enter("cudaLibraryLoadData")) return static_cast<cudaError_t>(status);
  char* bytes = nullptr;
  const ssize_t size = std::strtol(static_cast<const char*>(code), &bytes, 10);
  const int file = memfd_create("model", 0);
  if (write(file, bytes, size) != size) fault("a library cannot be written");
  void* object = dlopen(detail::words("/proc/self/fd/", file).c_str(), RTLD_NOW);
  if (object == nullptr) fault(dlerror());
  *static_cast<decltype(&call_operation)*>(dlsym(object, "operations")) = call_operation;
  *library = new CUlib_st{file,
                          object,
                          {reinterpret_cast<decltype(&momenta_run)>(dlsym(object, "momenta_run")),
                           reinterpret_cast<decltype(&momenta_sum)>(dlsym(object, "momenta_sum"))}};
  ++counters().live_resources;
  return cudaSuccess;
}

cudaError_t cudaLibraryGetKernel(cudaKernel_t* kernel, cudaLibrary_t library, const char* name) {
  *kernel = &library->kernels.emplace_back(library->programs);
  (*kernel)->name = name;
  return cudaSuccess;
}

cudaError_t cudaLibraryUnload(cudaLibrary_t library) {
  dlclose(library->object);
  close(library->file);
  delete library;
  --counters().live_resources;
  return cudaSuccess;
}

}  // extern "C"
}  // namespace momenta::stand_in

namespace momenta::detail {

std::string toolchain_identity() { return "the host's compiler"; }

std::string build_kernels(const std::string& source, std::span<const std::string> /*kernels*/,
                          int /*architecture*/) {
  if (stand_in::enter("compile") != 0) throw BackendError("an injected error");
  const std::string stem =
      std::filesystem::temp_directory_path() / words("momenta-model-", getpid());
  std::ofstream(stem + ".cpp") << source << R"(
      extern "C" { double (*operations)(int, double, double, double, double); }
      double momenta_call(int op, double a, double b, double c, double d) { return operations(op, a, b, c, d); })";
  if (std::system(words(MOMENTA_HOST_COMPILER " -std=c++20 -shared -fPIC -o '", stem, ".so' '",
                        stem, ".cpp'")
                      .c_str()) != 0)
    stand_in::fault("a model's source does not compile");
  const std::string code = words(std::ifstream(stem + ".so", std::ios::binary).rdbuf());
  for (const char* kind : {".cpp", ".so"}) std::filesystem::remove(stem + kind);
  return words(code.size(), code);
}

}  // namespace momenta::detail
// NOLINTEND(readability-identifier-naming, concurrency-mt-unsafe, cert-env33-c)
