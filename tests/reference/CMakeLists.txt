# tests/ adds this directory, and bench/ does if the tests are off.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)

add_library(momenta_reference STATIC
  fokker_planck.cpp grid.cpp grid_filter.cpp kalman_filter.cpp linear_models.cpp moment_filter.cpp
  moments.cpp monomials.cpp quadrature.cpp random_trap.cpp series.cpp taylor.cpp)
momenta_own_target(momenta_reference)
target_include_directories(momenta_reference PUBLIC "${PROJECT_SOURCE_DIR}")
target_link_libraries(momenta_reference PUBLIC momenta::momenta PRIVATE Eigen3::Eigen)

# Eigen's templates change with -march but keep their names, so the linker would mix this copy with
# those of other targets. A namespace of its own keeps it apart.
target_compile_definitions(momenta_reference PRIVATE Eigen=ReferenceEigen)
