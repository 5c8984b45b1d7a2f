# The flags of our own targets. All are private: a consumer inherits none of them.

# Skylake and its successors do not cache a branch that straddles 32 bytes, which slows the interpreter.
include(CheckCXXCompilerFlag)
set(MOMENTA_ALIGN_BRANCHES -Wa,-mbranches-within-32B-boundaries)
check_cxx_compiler_flag(${MOMENTA_ALIGN_BRANCHES} MOMENTA_CAN_ALIGN_BRANCHES)
check_cxx_compiler_flag(-mprefer-vector-width=512 MOMENTA_HAS_VECTOR_WIDTH)
check_cxx_compiler_flag("-mmove-max=512 -mstore-max=512" MOMENTA_HAS_MOVE_WIDTH)

# A portable build has an executor for each level of x86-64. Elsewhere the compiler's own serves all.
set(MOMENTA_OWN_MARCH "${MOMENTA_MARCH}")
if(MOMENTA_MARCH STREQUAL "portable")
  set(MOMENTA_OWN_MARCH "")
  check_cxx_compiler_flag(-march=x86-64-v4 MOMENTA_HAS_X86_LEVELS)
  if(MOMENTA_HAS_X86_LEVELS AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
    set(MOMENTA_DISPATCHES ON)
  endif()
endif()

if(MOMENTA_SANITIZE)
  # Thrust forms null references on purpose.
  set(sanitizers -fsanitize=address,undefined -fno-sanitize=null -fno-sanitize-recover=all)
  add_compile_options(${sanitizers})
  add_link_options(${sanitizers})
endif()

function(momenta_own_target target)
  set(for_nvcc --expt-relaxed-constexpr -Werror=cross-execution-space-call
    -Xfatbin=-compress-all --compress-mode=size)  # Or each architecture adds 14 MB.
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${for_nvcc}>")
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}")
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    target_compile_options(${target} PRIVATE -O2)  # A consumer that names no build type gets a fast filter.
  endif()
  # Every view asserts its bounds and its shape, and so do the standard containers.
  set(checked "$<OR:$<CONFIG:Debug>,$<BOOL:${MOMENTA_SANITIZE}>>")
  target_compile_definitions(${target} PRIVATE $<${checked}:MOMENTA_CHECKED>
    $<$<AND:${checked},$<COMPILE_LANGUAGE:CXX>>:_GLIBCXX_ASSERTIONS>)
  set(warnings -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-braces)
  if(MOMENTA_WERROR)
    list(APPEND warnings -Werror)
    target_compile_options(${target} PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:-Werror=all-warnings>)
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${warnings}>"
    "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fno-semantic-interposition>")
endfunction()

# momenta_tuned_target(TARGET [MARCH])
# For code whose speed is the point. Not setting errno lets sqrt be one instruction, and changes no
# result.
function(momenta_tuned_target target)
  momenta_own_target(${target})
  set(flags -fno-math-errno -ffp-contract=fast)
  set(march "${MOMENTA_OWN_MARCH}")
  if(ARGC GREATER 1)
    set(march "${ARGV1}")
  elseif(MOMENTA_DISPATCHES)
    set(march native)  # A benchmark's rivals stay on this machine, and get its speed.
  endif()
  if(march)
    list(APPEND flags -march=${march})
  endif()
  if(MOMENTA_HAS_VECTOR_WIDTH)
    list(APPEND flags -mprefer-vector-width=512)  # Or loops left to the compiler use half a register.
  endif()
  if(MOMENTA_HAS_MOVE_WIDTH)
    # Or a struct of packs is copied in halves of registers, and the load that follows stalls.
    list(APPEND flags -mmove-max=512 -mstore-max=512)
  endif()
  if(MOMENTA_CAN_ALIGN_BRANCHES)
    list(APPEND flags ${MOMENTA_ALIGN_BRANCHES})
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    list(APPEND flags -fno-tree-loop-distribute-patterns)  # Its loops are too short for memcpy.
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 warns of its own AVX-512 intrinsics (GCC bug 105593).
    list(APPEND flags -Wno-uninitialized -Wno-maybe-uninitialized)
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${flags}>")
endfunction()
