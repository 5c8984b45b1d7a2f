if(NOT TARGET momenta_reference)
  add_subdirectory("${PROJECT_SOURCE_DIR}/tests/reference" reference)
endif()
add_subdirectory(rivals)
