// The library's results as dictionaries of flat arrays, which the package gives their shapes.
#pragma once

#include "src/front/estimation.hpp"
#include "src/python/binding.hpp"

namespace momenta::python {

nb::dict results_of(detail::RowEstimates found);
nb::dict results_of(const FitResult& result);
nb::dict results_of(const ProfileResult& result);
nb::dict results_of(const SampleResult& result);

/// By kind of check and then by measure, an entry for each run, as in the program's JSON.
nb::dict checks_of(const std::vector<ErrorEstimate>& estimates,
                   const std::vector<SecondOpinion>& opinions);

}  // namespace momenta::python
