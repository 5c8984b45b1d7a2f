add_library(momenta_files STATIC
  columns.cpp data_frame.cpp date.cpp input_file.cpp missing_inputs.cpp nonmem.cpp number.cpp
  output_file.cpp read_data.cpp read_parameters.cpp reshape.cpp run_names.cpp scanner.cpp signal_cleanup.cpp suspects.cpp text.cpp
  text_rows.cpp text_table.cpp time_column.cpp)
momenta_own_target(momenta_files)
set_target_properties(momenta_files PROPERTIES EXPORT_NAME detail_files)
target_link_libraries(momenta_files PUBLIC momenta::momenta)
