find_package(nlohmann_json REQUIRED)

momenta_test(release_0_1_library PREFIX Release0.1.
  SOURCES calls_test.cpp laws_test.cpp models_test.cpp types_test.cpp LIBRARIES momenta::cli)
# A later release may add fields at the end of a struct.
target_compile_options(release_0_1_library PRIVATE -Wno-missing-field-initializers)

momenta_test(release_0_1_program PREFIX Release0.1.
  SOURCES program_test.cpp LIBRARIES nlohmann_json::nlohmann_json)
add_dependencies(release_0_1_program momenta_program)
target_compile_definitions(release_0_1_program PRIVATE
  RELEASE_PROGRAM="$<TARGET_FILE:momenta_program>" RELEASE_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}")

set(wrong "")
foreach(target momenta::momenta momenta::cli momenta_program)
  if(NOT TARGET ${target})
    string(APPEND wrong " ${target}")
  endif()
endforeach()
if((MOMENTA_CUDA AND NOT TARGET momenta::cuda) OR (TARGET momenta::cuda AND NOT MOMENTA_CUDA))
  string(APPEND wrong " momenta::cuda")
endif()
foreach(option CUDA CUDA_IN_PROGRAM MPI MARCH FILTER_ONLY TESTS BENCHMARKS WERROR SANITIZE)
  # A value given with -D is cached too, but has no type until the project declares it.
  get_property(type CACHE MOMENTA_${option} PROPERTY TYPE)
  if(NOT type MATCHES "^(BOOL|STRING)$")
    string(APPEND wrong " MOMENTA_${option}")
  endif()
endforeach()
add_test(NAME Release0.1.CMake.KeepsItsTargetsAndOptions
  COMMAND ${CMAKE_COMMAND} -E echo "wrong:${wrong}")
set_tests_properties(Release0.1.CMake.KeepsItsTargetsAndOptions
  PROPERTIES FAIL_REGULAR_EXPRESSION "wrong: ")
