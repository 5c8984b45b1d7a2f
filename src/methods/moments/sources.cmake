momenta_method(
  HOST hermite_law.cpp long_series.cpp method.cpp plan.cpp quadrature.cpp regressions.cpp settings.cpp
       standardise.cpp
  CPU cpu.cpp cpu_gradient.cpp
  CUDA cuda/cuda.cu)
