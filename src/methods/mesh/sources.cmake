momenta_method(
  HOST grid.cpp layout.cpp mesh_law.cpp method.cpp plan.cpp search.cpp sweeps.cpp
  CPU cpu.cpp
  CUDA cuda.cu)
