find_package(OpenMP REQUIRED COMPONENTS CXX)

add_library(momenta_library STATIC
  text/encoding.cpp text/message.cpp text/place.cpp
  formula/calculus.cpp formula/exponents.cpp formula/expression.cpp formula/graph.cpp
  formula/series.cpp
  model/bounds.cpp model/catalogue.cpp model/model.cpp model/model_builder.cpp
  model/observation_laws.cpp model/state_laws.cpp
  model/file/laws.cpp model/file/model_file.cpp model/file/restate.cpp model/file/scope.cpp
  model/file/syntax.cpp model/file/tokens.cpp model/file/value.cpp
  program/compiler.cpp program/cubatures.cpp program/diffusion.cpp program/hermite_tables.cpp
  program/levels.cpp program/linear.cpp program/plan.cpp program/prediction.cpp program/ranges.cpp
  program/sensor.cpp program/settings.cpp program/source.cpp
  backends/cpu/instruction_sets.cpp backends/engine.cpp backends/watch.cpp
  inference/batch_filter.cpp inference/data.cpp inference/filter.cpp
  inference/control/comparison.cpp inference/control/controller.cpp
  inference/control/piece_launcher.cpp inference/control/runs.cpp
  inference/control/blocks.cpp inference/control/regressions.cpp inference/control/row_stream.cpp
  inference/control/smoothing.cpp inference/control/stashed.cpp
  inference/laws/distribution.cpp inference/laws/hermite_law.cpp inference/laws/piece_law.cpp
  inference/laws/stored_law.cpp
  inference/launcher.cpp inference/likelihood.cpp inference/quadrature.cpp inference/residuals.cpp
  inference/chord_slopes.cpp inference/particles.cpp inference/predictions.cpp
  inference/predictive.cpp inference/scorer.cpp
  inference/simulate.cpp inference/standardise.cpp inference/summary.cpp inference/validation.cpp)
add_library(momenta::momenta ALIAS momenta_library)
set_target_properties(momenta_library PROPERTIES OUTPUT_NAME momenta EXPORT_NAME momenta)
momenta_own_target(momenta_library)
target_include_directories(momenta_library PUBLIC 
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>" $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(momenta_library PRIVATE OpenMP::OpenMP_CXX)
target_compile_options(momenta_library PRIVATE $<$<CONFIG:Release>:-O2>)  # Its loops are not the hot ones.

include(backends/cpu/executors.cmake)
if(MOMENTA_CUDA)
  add_subdirectory(backends/cuda)
endif()
if(MOMENTA_FILTER_ONLY)
  return()
endif()

target_sources(momenta_library PRIVATE
  inference/fit/climb.cpp inference/fit/fit.cpp inference/fit/information.cpp
  inference/fit/minimiser.cpp inference/fit/objective.cpp inference/fit/stencil.cpp inference/study.cpp)

add_subdirectory(files)
add_subdirectory(cli)

add_executable(momenta_program cli/main.cpp)
set_target_properties(momenta_program PROPERTIES
  OUTPUT_NAME momenta RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
momenta_own_target(momenta_program)
target_link_libraries(momenta_program PRIVATE momenta::cli)
if(MOMENTA_CUDA AND MOMENTA_CUDA_IN_PROGRAM)
  target_link_libraries(momenta_program PRIVATE momenta::cuda)
endif()
if(MOMENTA_PYTHON)
  add_subdirectory(python)
endif()
