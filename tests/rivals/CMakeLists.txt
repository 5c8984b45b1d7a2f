momenta_test(rival_tests SOURCES baseline_test.cpp particle_oracle_test.cpp rivals_test.cpp
             LIBRARIES momenta_baseline momenta_plain_kalman momenta_rivals)
