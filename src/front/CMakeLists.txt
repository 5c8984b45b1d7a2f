add_library(momenta_front STATIC advice.cpp choices.cpp columns.cpp estimation.cpp request.cpp series.cpp
  surprise.cpp)
momenta_own_target(momenta_front)
set_target_properties(momenta_front PROPERTIES EXPORT_NAME detail_front)
target_link_libraries(momenta_front PUBLIC momenta_files)
target_compile_options(momenta_front PRIVATE -O1)  # It has no hot loop, and this builds sooner.
