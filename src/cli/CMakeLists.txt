find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)

add_library(momenta_cli STATIC
  arguments.cpp checkpoint.cpp commands.cpp console.cpp figure.cpp filter_command.cpp fit_command.cpp headers.cpp
  models_command.cpp parser.cpp plot.cpp simulate_command.cpp study_command.cpp team.cpp)
add_library(momenta::cli ALIAS momenta_cli)
set_target_properties(momenta_cli PROPERTIES EXPORT_NAME cli)
momenta_own_target(momenta_cli)
target_compile_definitions(momenta_cli PRIVATE MOMENTA_VERSION="${PROJECT_VERSION}")
target_link_libraries(momenta_cli PUBLIC momenta::momenta PRIVATE momenta_files fmt::fmt
  $<BUILD_INTERFACE:CLI11::CLI11> $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
# Parsing flags is no one's bottleneck, and CLI11 takes a minute to optimise.
set_source_files_properties(parser.cpp PROPERTIES COMPILE_OPTIONS -O0 SKIP_UNITY_BUILD_INCLUSION ON)
target_compile_options(momenta_cli PRIVATE -O1)

if(MOMENTA_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  set_source_files_properties(team.cpp PROPERTIES COMPILE_DEFINITIONS MOMENTA_MPI)
  target_link_libraries(momenta_cli PRIVATE MPI::MPI_CXX)
endif()
