find_path(RAPIDCHECK_INCLUDE_DIR rapidcheck.h REQUIRED)
find_library(RAPIDCHECK_LIBRARY rapidcheck REQUIRED)

momenta_test(library_tests
  SOURCES angle_sensor_test.cpp chart_test.cpp distribution_test.cpp failure_test.cpp fit_test.cpp
          gradient_test.cpp kalman_test.cpp ladder_test.cpp laws_test.cpp linear_test.cpp mesh_test.cpp model_file_test.cpp
          nonlinear_test.cpp optimiser_test.cpp paper_test.cpp piece_stages_test.cpp pieces_test.cpp
          progress_test.cpp property_test.cpp quadrature_test.cpp ranges_test.cpp scales_test.cpp
          shaped_test.cpp simulate_test.cpp
          smooth_test.cpp study_test.cpp traps_test.cpp users_test.cpp wide_test.cpp
  LIBRARIES momenta_reference ${RAPIDCHECK_LIBRARY})
target_include_directories(library_tests SYSTEM PRIVATE ${RAPIDCHECK_INCLUDE_DIR})
target_compile_definitions(library_tests PRIVATE MOMENTA_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")

# Its plain densities are called a million times.
momenta_test(posterior_tests SOURCES paths_test.cpp population_test.cpp posterior_test.cpp
  recall_test.cpp sampler_test.cpp
  LIBRARIES momenta_reference)
set_source_files_properties(sampler_test.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_UNITY_BUILD_INCLUSION ON)

# Compiled here so that it keeps up with the parser; docs/architecture.md says how to run it.
add_library(fuzz_model OBJECT fuzz_model.cpp)
momenta_own_target(fuzz_model)
target_link_libraries(fuzz_model PRIVATE momenta::momenta)

momenta_test(view_tests SOURCES view_test.cpp)
target_compile_definitions(view_tests PRIVATE MOMENTA_CHECKED)

momenta_test(pack_tests SOURCES executor_test.cpp pack_test.cpp)
momenta_tuned_target(pack_tests)

function(expect_compile_error name mistake message)
  add_test(NAME Mistakes.${name}
    COMMAND ${CMAKE_CXX_COMPILER} -std=c++20 -fsyntax-only -I${PROJECT_SOURCE_DIR}/include
            -DMISTAKE=${mistake} ${CMAKE_CURRENT_SOURCE_DIR}/bad_models.cpp)
  set_tests_properties(Mistakes.${name} PROPERTIES PASS_REGULAR_EXPRESSION "${message}")
endfunction()
expect_compile_error(NoDispersion 1 "a model needs exactly one of")
expect_compile_error(BranchOnAScalar 2 "use where\\(condition, a, b\\)")
expect_compile_error(ShortVector 3 "a Vector needs a value for each element")
expect_compile_error(DiagonalForAMatrix 4 "a Matrix needs a value for each element")
add_library(no_mistake OBJECT bad_models.cpp)
momenta_own_target(no_mistake)
target_link_libraries(no_mistake PRIVATE momenta::momenta)
