find_package(fmt REQUIRED)

add_library(momenta_experiment STATIC error_report.cpp experiment.cpp sample.cpp table.cpp)
momenta_own_target(momenta_experiment)
target_link_libraries(momenta_experiment PUBLIC momenta_rivals fmt::fmt)

# Builds paper_<name> from <name>.cpp and any further sources.
add_custom_target(paper_experiments)
function(momenta_add_experiment name)
  add_executable(paper_${name} ${name}.cpp ${ARGN})
  momenta_own_target(paper_${name})
  target_link_libraries(paper_${name} PRIVATE momenta_experiment)
  add_dependencies(paper_experiments paper_${name})
endfunction()

# Tuned, because it compiles a particle filter.
add_library(momenta_scripts_model OBJECT scripts_model.cpp)
momenta_tuned_target(momenta_scripts_model)
target_link_libraries(momenta_scripts_model PRIVATE momenta_rivals)

momenta_add_experiment(quadrature_rules)
momenta_add_experiment(convergence)
momenta_add_experiment(benes_bernoulli)
momenta_add_experiment(double_well softplus_fit.cpp)
momenta_add_experiment(prey_predator $<TARGET_OBJECTS:momenta_scripts_model>)
momenta_use_eigen(paper_double_well)
