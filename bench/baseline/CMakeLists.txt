find_package(Eigen3 3.4 REQUIRED NO_MODULE)

add_library(momenta_baseline STATIC baseline.cpp closed_form.cpp)
momenta_tuned_target(momenta_baseline)
target_link_libraries(momenta_baseline PUBLIC momenta_reference PRIVATE Eigen3::Eigen)

# A namespace of its own, for the reason given in tests/reference/CMakeLists.txt. With assertions
# on, EIGEN_NO_MALLOC catches any allocation.
target_compile_definitions(momenta_baseline PRIVATE Eigen=BaselineEigen EIGEN_NO_MALLOC)

add_library(momenta_plain_kalman STATIC plain_kalman.cpp)
momenta_tuned_target(momenta_plain_kalman)
target_link_libraries(momenta_plain_kalman PUBLIC momenta_reference PRIVATE Eigen3::Eigen)
target_compile_definitions(momenta_plain_kalman PRIVATE Eigen=PlainEigen)
