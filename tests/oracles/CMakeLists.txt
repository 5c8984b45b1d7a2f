momenta_test(oracle_tests SOURCES exact_filters_test.cpp moment_filter_test.cpp
             LIBRARIES momenta_reference)
