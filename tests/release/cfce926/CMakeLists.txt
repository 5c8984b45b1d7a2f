find_package(nlohmann_json REQUIRED)

momenta_test(release_cfce926_tests PREFIX Release.cfce926.
  SOURCES library_test.cpp program_test.cpp LIBRARIES nlohmann_json::nlohmann_json)
# A later release may add fields at the end of a struct.
target_compile_options(release_cfce926_tests PRIVATE -Wno-missing-field-initializers)
add_dependencies(release_cfce926_tests momenta_program)
target_compile_definitions(release_cfce926_tests PRIVATE
  RELEASE_PROGRAM="$<TARGET_FILE:momenta_program>" RELEASE_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}")

if(MOMENTA_PYTHON)
  momenta_python_test(Release.cfce926.Python test_python.py)
endif()

# The targets and the other options are those of release 0.1, whose tests have them.
set(wrong "")
get_property(type CACHE MOMENTA_PYTHON PROPERTY TYPE)
if(NOT type STREQUAL "BOOL" OR (MOMENTA_PYTHON AND NOT TARGET momenta_python))
  string(APPEND wrong " MOMENTA_PYTHON")
endif()
add_test(NAME Release.cfce926.CMake.KeepsItsTargetsAndOptions
  COMMAND ${CMAKE_COMMAND} -E echo "wrong:${wrong}")
set_tests_properties(Release.cfce926.CMake.KeepsItsTargetsAndOptions
  PROPERTIES FAIL_REGULAR_EXPRESSION "wrong: ")
