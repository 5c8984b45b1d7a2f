momenta_method(
  HOST chord_slopes.cpp cubatures.cpp levels.cpp method.cpp piece_law.cpp plan.cpp
  CPU cpu.cpp
  CUDA cuda.cu)
