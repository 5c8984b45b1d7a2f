# The flags of our own targets. All are private: a consumer inherits none of them.

function(momenta_own_target target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}")
  set(warnings -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-braces)
  if(MOMENTA_WERROR)
    list(APPEND warnings -Werror)
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${warnings}>"
    "$<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fno-semantic-interposition>")
endfunction()

# For code whose speed is the point. Not setting errno lets sqrt be one instruction, and changes no
# result.
function(momenta_tuned_target target)
  momenta_own_target(${target})
  set(flags -fno-math-errno -ffp-contract=fast)
  if(MOMENTA_MARCH)
    list(APPEND flags -march=${MOMENTA_MARCH})
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 warns of its own AVX-512 intrinsics (GCC bug 105593).
    list(APPEND flags -Wno-uninitialized -Wno-maybe-uninitialized)
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${flags}>")
endfunction()
