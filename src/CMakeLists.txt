find_package(OpenMP REQUIRED COMPONENTS CXX)

include(methods/methods.cmake)
get_property(method_sources GLOBAL PROPERTY MOMENTA_HOST_SOURCES)

add_library(momenta_library STATIC
  text/encoding.cpp text/message.cpp text/place.cpp
  formula/calculus.cpp formula/enclosure.cpp formula/exponents.cpp formula/expression.cpp
  formula/graph.cpp formula/series.cpp
  model/bounds.cpp model/catalogue.cpp model/model.cpp model/model_builder.cpp
  model/observation_laws.cpp model/prior.cpp model/state_laws.cpp
  model/file/given_prior.cpp model/file/laws.cpp model/file/model_file.cpp model/file/restate.cpp model/file/scope.cpp
  model/file/syntax.cpp model/file/tokens.cpp model/file/value.cpp
  program/compiler.cpp program/diffusion.cpp program/features.cpp program/hermite_tables.cpp
  program/linear.cpp program/normal_steps.cpp program/observation_plan.cpp program/prediction.cpp
  program/ranges.cpp program/sensor.cpp program/simulation_plan.cpp program/source.cpp
  program/report_plan.cpp program/step_bounds.cpp
  backends/cpu/instruction_sets.cpp backends/cost.cpp backends/engine.cpp backends/watch.cpp
  methods/choice.cpp methods/differences.cpp methods/launch.cpp methods/runs.cpp
  methods/stored_law.cpp methods/validation.cpp ${method_sources}
  control/blocks.cpp control/comparison.cpp control/controller.cpp control/course.cpp
  control/ladder.cpp control/neighbours.cpp control/recollection.cpp control/row_stream.cpp
  control/scorer.cpp control/screen.cpp
  inference/batch_filter.cpp inference/data.cpp inference/distribution.cpp inference/filter.cpp
  inference/likelihood.cpp inference/particles.cpp inference/predictions.cpp
  inference/predictive.cpp inference/reports.cpp inference/residuals.cpp
  inference/simulate.cpp inference/summary.cpp)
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

include(MomentaEigen)
set(optimiser_sources climb.cpp information.cpp march.cpp maximise.cpp minimiser.cpp ridges.cpp
  profile_arm.cpp starts.cpp stencil.cpp tilted_density.cpp)
list(TRANSFORM optimiser_sources PREPEND optimiser/)
target_sources(momenta_library PRIVATE
  ${optimiser_sources} sampler/modes.cpp sampler/sampler.cpp sampler/surface.cpp
  sampler/t_mixture.cpp sampler/weights.cpp
  inference/averaging.cpp inference/fit.cpp inference/likelihood_density.cpp inference/paths.cpp
  inference/posterior.cpp inference/priors.cpp inference/profile.cpp inference/search.cpp
  inference/study.cpp)
momenta_use_eigen(momenta_library)

add_subdirectory(files)
add_subdirectory(front)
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
