momenta_method(
  HOST grid.cpp layout.cpp mesh_law.cpp memory.cpp method.cpp plan.cpp reading.cpp search.cpp
       support.cpp sweeps.cpp
  CPU cpu.cpp
  CUDA cuda.cu)
