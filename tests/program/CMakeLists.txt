find_package(nlohmann_json REQUIRED)

momenta_test(program_tests SOURCES layouts_test.cpp model_file_test.cpp posterior_test.cpp program_test.cpp
  LIBRARIES nlohmann_json::nlohmann_json)
add_dependencies(program_tests momenta_program)
target_compile_definitions(program_tests PRIVATE
  MOMENTA_FOLDER="$<TARGET_FILE_DIR:momenta_program>" MOMENTA_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}")
if(MOMENTA_MPI)
  target_compile_definitions(program_tests PRIVATE MOMENTA_MPIEXEC="${MPIEXEC_EXECUTABLE}")
endif()
