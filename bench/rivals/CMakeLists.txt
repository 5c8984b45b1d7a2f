find_path(RANDOM123_INCLUDE_DIR Random123/threefry.h REQUIRED)

add_library(momenta_rivals STATIC builtin_rivals.cpp cloud.cpp projection.cpp random.cpp)
momenta_tuned_target(momenta_rivals)
target_include_directories(momenta_rivals SYSTEM PRIVATE "${RANDOM123_INCLUDE_DIR}")
target_link_libraries(momenta_rivals PUBLIC momenta_reference)
