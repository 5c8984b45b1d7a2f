# The CPU executor is the only code that is compiled for a particular processor. No SIMD type leaves it.
get_property(executor_sources GLOBAL PROPERTY MOMENTA_CPU_SOURCES)
list(APPEND executor_sources backends/cpu/cpu_engine.cpp backends/cpu/cpu_simulation.cpp)
set_source_files_properties(backends/cpu/cpu_simulation.cpp PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

function(executor_objects target march entry)
  add_library(${target} OBJECT ${executor_sources})
  momenta_tuned_target(${target} "${march}")
  # Link-time code generation would merge the inline functions of two instruction sets.
  set_target_properties(${target} PROPERTIES UNITY_BUILD OFF INTERPROCEDURAL_OPTIMIZATION OFF)
  target_compile_options(${target} PRIVATE -fno-lto)
  target_compile_definitions(${target} PRIVATE MOMENTA_ENGINE=${entry})
  target_include_directories(${target} PRIVATE "${PROJECT_SOURCE_DIR}/include")
  target_link_libraries(${target} PRIVATE OpenMP::OpenMP_CXX)
endfunction()

# The executors' inline functions have the same names, and a linker would keep any one copy. So each
# is linked by itself first, and all but its entry is made local.
function(sealed_executor name march)
  executor_objects(momenta_cpu_${name} ${march} momenta_engine_${name})
  target_compile_options(momenta_cpu_${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fno-gnu-unique>)
  set(sealed "${CMAKE_CURRENT_BINARY_DIR}/cpu_${name}.o")
  add_custom_command(OUTPUT ${sealed}
    COMMAND ${CMAKE_LINKER} -r --force-group-allocation $<TARGET_OBJECTS:momenta_cpu_${name}> -o ${sealed}
    COMMAND ${CMAKE_OBJCOPY} --keep-global-symbol=momenta_engine_${name} ${sealed}
    DEPENDS momenta_cpu_${name} $<TARGET_OBJECTS:momenta_cpu_${name}> COMMAND_EXPAND_LISTS VERBATIM)
  target_sources(momenta_library PRIVATE ${sealed})
endfunction()

if(MOMENTA_DISPATCHES)
  sealed_executor(baseline x86-64)
  sealed_executor(avx2 x86-64-v3)
  sealed_executor(avx512 x86-64-v4)
  set_source_files_properties(backends/cpu/instruction_sets.cpp PROPERTIES COMPILE_DEFINITIONS MOMENTA_DISPATCHES)
else()
  executor_objects(momenta_cpu "${MOMENTA_OWN_MARCH}" momenta_engine_baseline)
  target_sources(momenta_library PRIVATE $<TARGET_OBJECTS:momenta_cpu>)
endif()
