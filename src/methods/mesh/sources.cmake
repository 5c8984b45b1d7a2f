momenta_method(
  HOST exact_update.cpp grid.cpp layout.cpp memory.cpp mesh_law.cpp method.cpp paths.cpp plan.cpp reading.cpp
       search.cpp support.cpp sweeps.cpp
  CPU cpu.cpp
  CUDA cuda.cu)
