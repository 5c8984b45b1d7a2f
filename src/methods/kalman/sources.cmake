momenta_method(HOST method.cpp normal_law.cpp plan.cpp CPU cpu.cpp CUDA cuda.cu)
