# Each folder here is a method, and lists its own sources in its sources.cmake.

# momenta_method(HOST ... CPU ... CUDA ...)
# CPU sources are compiled once for each instruction set. CUDA sources go into momenta::cuda, and
# into the tests' build of that for the host.
function(momenta_method)
  cmake_parse_arguments(ARG "" "" "HOST;CPU;CUDA" ${ARGN})
  foreach(kind HOST CPU CUDA)
    list(TRANSFORM ARG_${kind} PREPEND "${CMAKE_CURRENT_LIST_DIR}/")
    set_property(GLOBAL APPEND PROPERTY MOMENTA_${kind}_SOURCES ${ARG_${kind}})
  endforeach()
endfunction()

file(GLOB method_lists CONFIGURE_DEPENDS "${CMAKE_CURRENT_LIST_DIR}/*/sources.cmake")
foreach(method_list IN LISTS method_lists)
  include(${method_list})
endforeach()
