find_package(GTest REQUIRED)
include(GoogleTest)

# momenta_test_code(TARGET [LIBRARY ...])
function(momenta_test_code name)
  momenta_own_target(${name})
  target_compile_options(${name} PRIVATE $<$<COMPILE_LANGUAGE:CXX>:-O0>)  # The library does the work, and this builds sooner.
  target_link_libraries(${name} PRIVATE momenta::momenta GTest::gtest ${ARGN})
endfunction()

# momenta_test(NAME SOURCES ... [PREFIX text] [LIBRARIES ...]): one GoogleTest executable.
function(momenta_test name)
  cmake_parse_arguments(ARG "" "PREFIX" "SOURCES;LIBRARIES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  momenta_test_code(${name} GTest::gtest_main ${ARG_LIBRARIES})
  set(properties "")
  if(ARG_PREFIX STREQUAL "Release0.1.")  # One of its tests takes `auto` on one row to show a GPU.
    set(properties PROPERTIES ENVIRONMENT CUDA_VISIBLE_DEVICES=-1)
  endif()
  gtest_discover_tests(${name} TEST_PREFIX "${ARG_PREFIX}" DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60
    ${properties})
endfunction()

if(MOMENTA_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter)
endif()

# momenta_python_test(NAME FILE): one file for pytest, with this build's package and program.
function(momenta_python_test name file)
  add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} -B -m pytest -q -p no:cacheprovider
           ${CMAKE_CURRENT_SOURCE_DIR}/${file})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT_MODIFICATION
    "PYTHONPATH=set:${PROJECT_BINARY_DIR}/python;PATH=path_list_prepend:${PROJECT_BINARY_DIR};MPLBACKEND=set:agg")
endfunction()

add_subdirectory(files)
add_subdirectory(reference)
add_subdirectory(oracles)
add_subdirectory(library)
add_test(NAME Docs.QuoteTheirExamples
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -P ${CMAKE_CURRENT_SOURCE_DIR}/quotations.cmake)
add_test(NAME Layers.IncludesPointOneWay
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} -P ${CMAKE_CURRENT_SOURCE_DIR}/layers.cmake)
add_subdirectory(program)
add_subdirectory(release/0.1)
add_subdirectory(release/cfce926)
add_subdirectory("${PROJECT_SOURCE_DIR}/examples" examples)
if(MOMENTA_PYTHON)
  foreach(part package options data labels manual posterior)
    momenta_python_test(Python.${part} python/test_${part}.py)
  endforeach()
endif()
if(MOMENTA_BENCHMARKS)
  add_subdirectory(rivals)
endif()

# The stand-in needs the toolkit's headers, but neither its compiler nor its libraries.
find_path(MOMENTA_CUDA_HEADERS cusolverDn.h
  HINTS ${CUDAToolkit_INCLUDE_DIRS} ENV CUDA_PATH PATHS /usr/local/cuda PATH_SUFFIXES include)
if(MOMENTA_CUDA_HEADERS)
  add_subdirectory(cuda)
else()
  message(STATUS "No CUDA headers: the tests of the CUDA executor on the host are left out")
endif()
