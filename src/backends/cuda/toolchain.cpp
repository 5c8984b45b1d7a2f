#include "src/backends/cuda/toolchain.hpp"

#include <nvJitLink.h>
#include <nvrtc.h>

#include <memory>
#include <vector>

#include "momenta/error.hpp"
#include "src/backends/cuda/libraries.hpp"
#include "src/text/digest.hpp"

asm(".pushsection .rodata\n.balign 16\nmomenta_kernels_begin:\n.incbin \"" MOMENTA_LINKED_KERNELS
    "\"\nmomenta_kernels_end:\n.popsection");
extern "C" __attribute__((visibility("hidden"))) const char momenta_kernels_begin[],
    momenta_kernels_end[];

namespace momenta::detail {
namespace {

std::string_view prebuilt_kernels() { return {momenta_kernels_begin, momenta_kernels_end}; }

/// What a pair of calls gives, of which the first tells the size.
template <class Handle, class Size, class Get>
std::string fetched(Handle handle, Size size_of, Get get) {
  std::size_t size = 0;
  if (size_of(handle, &size) != 0) return {};
  std::string bytes(size, '\0');
  return size > 0 && get(handle, bytes.data()) == 0 ? bytes : std::string();
}

std::vector<const char*> pointers_to(const std::vector<std::string>& texts) {
  std::vector<const char*> pointers;
  pointers.reserve(texts.size());
  for (const std::string& text : texts) pointers.push_back(text.c_str());
  return pointers;
}

}  // namespace

std::string intermediate_code(const std::string& source, int architecture) {
  nvrtcProgram program = nullptr;
  const auto check = [&](nvrtcResult status) {
    if (status == NVRTC_SUCCESS) return;
    const std::string log = program == nullptr
                                ? ""
                                : fetched(program, MOMENTA_LOADED(nvrtcGetProgramLogSize),
                                          MOMENTA_LOADED(nvrtcGetProgramLog));
    throw BackendError(
        words("NVRTC failed: ", MOMENTA_LOADED(nvrtcGetErrorString)(status), ": ", log.c_str()));
  };
  check(MOMENTA_LOADED(nvrtcCreateProgram)(&program, source.c_str(), "model.cu", 0, nullptr,
                                           nullptr));
  const std::unique_ptr<nvrtcProgram, decltype(&nvrtcDestroyProgram)> owner(
      &program, MOMENTA_LOADED(nvrtcDestroyProgram));
  const std::vector<std::string> options{"-dlto", "-rdc=true",
                                         words("-arch=compute_", architecture)};
  check(MOMENTA_LOADED(nvrtcCompileProgram)(program, static_cast<int>(options.size()),
                                            pointers_to(options).data()));
  return fetched(program, MOMENTA_LOADED(nvrtcGetLTOIRSize), MOMENTA_LOADED(nvrtcGetLTOIR));
}

std::string build_kernels(const std::string& source, std::span<const std::string> kernels,
                          int architecture) {
  const std::string model = intermediate_code(source, architecture);
  std::vector<std::string> options{"-lto", words("-arch=sm_", architecture)};
  for (const std::string& kernel : kernels) options.push_back("-kernels-used=" + kernel);
  nvJitLinkHandle linker = nullptr;
  const auto destroy = [function = MOMENTA_LOADED(nvJitLinkDestroy)](nvJitLinkHandle* handle) {
    if (*handle != nullptr) function(handle);
  };
  const std::unique_ptr<nvJitLinkHandle, decltype(destroy)> owner(&linker, destroy);
  const auto check = [&](nvJitLinkResult status) {
    if (status == NVJITLINK_SUCCESS) return;
    const std::string log = linker == nullptr
                                ? ""
                                : fetched(linker, MOMENTA_LOADED(nvJitLinkGetErrorLogSize),
                                          MOMENTA_LOADED(nvJitLinkGetErrorLog));
    throw BackendError(
        words("nvJitLink failed with status ", static_cast<int>(status), ": ", log.c_str()));
  };
  check(MOMENTA_LOADED(nvJitLinkCreate)(&linker, options.size(), pointers_to(options).data()));
  check(MOMENTA_LOADED(nvJitLinkAddData)(linker, NVJITLINK_INPUT_FATBIN, prebuilt_kernels().data(),
                                         prebuilt_kernels().size(), "kernels"));
  check(MOMENTA_LOADED(nvJitLinkAddData)(linker, NVJITLINK_INPUT_LTOIR, model.data(), model.size(),
                                         "model"));
  check(MOMENTA_LOADED(nvJitLinkComplete)(linker));
  std::string code = fetched(linker, MOMENTA_LOADED(nvJitLinkGetLinkedCubinSize),
                             MOMENTA_LOADED(nvJitLinkGetLinkedCubin));
  if (code.empty()) throw BackendError("nvJitLink gave no code");
  return code;
}

std::string toolchain_identity() {
  static const std::string kernels = digest(prebuilt_kernels());
  int major = 0;
  int minor = 0;
  unsigned linker_major = 0;
  unsigned linker_minor = 0;
  MOMENTA_LOADED(nvrtcVersion)(&major, &minor);
  MOMENTA_LOADED(nvJitLinkVersion)(&linker_major, &linker_minor);
  return words("NVRTC ", major, ".", minor, ", nvJitLink ", linker_major, ".", linker_minor,
               ", kernels ", kernels);
}

}  // namespace momenta::detail
