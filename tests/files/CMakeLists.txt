momenta_test(files_test
  SOURCES data_frame_test.cpp habits_test.cpp output_file_test.cpp read_data_test.cpp text_test.cpp
  LIBRARIES momenta_files)

# Compiled here so that it keeps up with the reader; docs/architecture.md says how to run it.
add_library(fuzz_reader OBJECT fuzz_reader.cpp)
momenta_own_target(fuzz_reader)
target_link_libraries(fuzz_reader PRIVATE momenta_files)
