momenta_test(rival_tests SOURCES baseline_test.cpp rivals_test.cpp
             LIBRARIES momenta_baseline momenta_rivals)
