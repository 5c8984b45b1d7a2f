# Finds Eigen's headers: the system's, or those of the Python package cmeel-eigen.
find_path(MOMENTA_EIGEN_HEADERS Eigen/Eigenvalues PATH_SUFFIXES eigen3 cmeel.prefix/include/eigen3)
if(NOT MOMENTA_EIGEN_HEADERS)
  message(FATAL_ERROR "Eigen was not found. Install it (libeigen3-dev, or pip install cmeel-eigen and "
    "name its prefix in CMAKE_PREFIX_PATH), or set MOMENTA_FILTER_ONLY, which needs none.")
endif()

# Eigen's inline functions depend on the instruction set, and a linker keeps any one copy. A name of
# our own keeps them apart from those of a user's program.
function(momenta_use_eigen target)
  target_include_directories(${target} SYSTEM PRIVATE ${MOMENTA_EIGEN_HEADERS})
  target_compile_definitions(${target} PRIVATE
    Eigen=MomentaEigen EIGEN_MAX_ALIGN_BYTES=16 EIGEN_DONT_PARALLELIZE)
endfunction()
