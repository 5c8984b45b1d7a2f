// A Monte Carlo study of a model of one's own.
#include <cstdio>

#include "logistic_growth.hpp"

int main() {
  const momenta::Model model = momenta::make_model<LogisticGrowth>();
  const momenta::StudyResult result = momenta::study(model, {.runs = 1000, .steps = 100});
  std::printf("%zu of %zu runs failed; mean absolute error %.2f\n", result.failed, result.runs,
              result.abs_error.mean);
}
