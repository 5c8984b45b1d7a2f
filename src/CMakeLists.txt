find_package(OpenMP REQUIRED COMPONENTS CXX)

add_library(momenta_library STATIC distribution_functions.cpp message.cpp)
add_library(momenta::momenta ALIAS momenta_library)
set_target_properties(momenta_library PROPERTIES OUTPUT_NAME momenta EXPORT_NAME momenta)
momenta_own_target(momenta_library)
target_include_directories(momenta_library PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>")
target_link_libraries(momenta_library PRIVATE OpenMP::OpenMP_CXX)

add_subdirectory(files)
