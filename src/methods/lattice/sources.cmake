momenta_method(HOST lattice.cpp laws.cpp method.cpp plan.cpp CPU cpu.cpp CUDA cuda.cu)
