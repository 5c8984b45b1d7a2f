find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE)
set(CMAKE_UNITY_BUILD OFF)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(momenta_python NB_SUPPRESS_WARNINGS calls.cpp laws.cpp module.cpp results.cpp)
momenta_own_target(momenta_python)
set_target_properties(momenta_python PROPERTIES UNITY_BUILD ON OUTPUT_NAME _core
  LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/python/momenta")
get_target_property(nanobind_library momenta_python LINK_LIBRARIES)
set_target_properties(${nanobind_library} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_definitions(momenta_python PRIVATE MOMENTA_VERSION="${PROJECT_VERSION}")
target_link_libraries(momenta_python PRIVATE momenta_front)
if(MOMENTA_CUDA AND MOMENTA_CUDA_IN_PROGRAM)
  target_link_libraries(momenta_python PRIVATE momenta::cuda)
endif()

if(SKBUILD)
  install(TARGETS momenta_python LIBRARY DESTINATION momenta)
  install(TARGETS momenta_program RUNTIME DESTINATION ${SKBUILD_SCRIPTS_DIR})
else()  # PYTHONPATH=build/python finds the package.
  file(GLOB modules CONFIGURE_DEPENDS momenta/*.py)
  file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/python/momenta")
  foreach(module IN LISTS modules)
    cmake_path(GET module FILENAME name)
    file(CREATE_LINK ${module} "${PROJECT_BINARY_DIR}/python/momenta/${name}" SYMBOLIC)
  endforeach()
endif()
