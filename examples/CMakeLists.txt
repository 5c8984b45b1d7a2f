# A project of its own where momenta is installed, and a part of momenta's tests.
cmake_minimum_required(VERSION 3.22)
project(momenta_examples LANGUAGES CXX)
if(NOT TARGET momenta::cli)
  find_package(momenta REQUIRED HINTS "${PROJECT_SOURCE_DIR}/../../../..")
  enable_testing()
endif()

# example(NAME OUTPUT [ARGUMENT ...]): builds NAME.cpp, and tests that it prints OUTPUT.
function(example name output)
  add_executable(example_${name} ${name}.cpp)
  if(COMMAND momenta_own_target)
    momenta_own_target(example_${name})
    target_compile_options(example_${name} PRIVATE -O0)
  endif()
  target_link_libraries(example_${name} PRIVATE momenta::cli)
  add_test(NAME Example.${name} COMMAND example_${name} ${ARGN})
  set_tests_properties(Example.${name} PROPERTIES PASS_REGULAR_EXPRESSION "${output}")
endfunction()

example(study "0 of 1000 runs failed. mean absolute error 0\\.1")
example(streaming "t = 3: the second population is between [12][0-9] and [4-7][0-9]")
example(fit "memory = 0\\.(7[7-9]|8[0-3]) .*effect = 0\\.(2[7-9]|3[0-3]) ")
example(program "failed runs +0.*capacity +bias" study --runs 8 --fit --free capacity)
