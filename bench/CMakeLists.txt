if(NOT TARGET momenta_reference)
  add_subdirectory("${PROJECT_SOURCE_DIR}/tests/reference" reference)
endif()
add_subdirectory(baseline)
add_subdirectory(paper)
add_subdirectory(rivals)

find_package(benchmark REQUIRED)
add_executable(momenta_bench peak.cpp ratios.cpp speed.cpp)
momenta_tuned_target(momenta_bench)
target_compile_options(momenta_bench PRIVATE -O1)
set_source_files_properties(peak.cpp PROPERTIES COMPILE_OPTIONS -O3 SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(momenta_bench PRIVATE
  momenta_baseline momenta_plain_kalman benchmark::benchmark)

add_executable(momenta_device_bench device.cpp)
momenta_own_target(momenta_device_bench)
target_link_libraries(momenta_device_bench PRIVATE momenta::momenta $<TARGET_NAME_IF_EXISTS:momenta::cuda>)

add_executable(momenta_precision precision/precision.cpp)
momenta_tuned_target(momenta_precision)
target_link_libraries(momenta_precision PRIVATE momenta_rivals)

add_executable(momenta_posterior posterior/posterior.cpp)
momenta_tuned_target(momenta_posterior)
target_link_libraries(momenta_posterior PRIVATE momenta_rivals)

add_executable(momenta_operations operations.cpp)
momenta_own_target(momenta_operations)
target_compile_options(momenta_operations PRIVATE -O0)
target_link_libraries(momenta_operations PRIVATE momenta::momenta)

add_executable(momenta_pieces_figure pieces_figure.cpp)
momenta_own_target(momenta_pieces_figure)
target_link_libraries(momenta_pieces_figure PRIVATE momenta::momenta)
