# Headers alone, so that nothing is needed at run time. The suffixes are those of PyPI's packages.
find_path(FMT_INCLUDE_DIR fmt/format.h PATH_SUFFIXES cmeel.prefix/include REQUIRED)
find_path(JSON_INCLUDE_DIR nlohmann/json.hpp PATH_SUFFIXES nlohmann_json/include REQUIRED)

add_library(momenta_cli STATIC
  arguments.cpp checkpoint.cpp commands.cpp console.cpp figure.cpp filter_command.cpp filter_table.cpp
  fit_command.cpp headers.cpp models_command.cpp monitor.cpp parameter_plots.cpp parser.cpp paths.cpp plot.cpp
  profile_command.cpp sample_command.cpp simulate_command.cpp study_command.cpp team.cpp)
add_library(momenta::cli ALIAS momenta_cli)
set_target_properties(momenta_cli PROPERTIES EXPORT_NAME cli)
momenta_own_target(momenta_cli)
target_compile_definitions(momenta_cli PRIVATE FMT_HEADER_ONLY MOMENTA_VERSION="${PROJECT_VERSION}")
target_include_directories(momenta_cli SYSTEM PRIVATE ${FMT_INCLUDE_DIR} ${JSON_INCLUDE_DIR})
target_link_libraries(momenta_cli PUBLIC momenta::momenta PRIVATE momenta_front)
target_compile_options(momenta_cli PRIVATE -O1)

if(MOMENTA_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
  set_source_files_properties(team.cpp PROPERTIES COMPILE_DEFINITIONS MOMENTA_MPI)
  target_link_libraries(momenta_cli PRIVATE MPI::MPI_CXX)
endif()
