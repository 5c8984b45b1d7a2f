momenta_method(
  HOST chart.cpp chord_slopes.cpp cubatures.cpp cumulants.cpp levels.cpp method.cpp paths.cpp piece_law.cpp
       plan.cpp signals.cpp stand_ins.cpp strays.cpp
  CPU cpu.cpp
  CUDA cuda.cu)
