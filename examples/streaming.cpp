// Two populations, filtered as their counts arrive.
#include <cstdio>

#include "logistic_growth.hpp"

int main() {
  momenta::BatchFilter filter(momenta::make_model<LogisticGrowth>(), 2);
  const std::vector<std::vector<double>> counts{{0, 1}, {2, momenta::kMissing}, {3, 7}};
  double time = 0;
  for (const std::vector<double>& count : counts) {
    filter.predict(time += 1);
    filter.update(count);
    const momenta::Marginal second = filter.distribution(1).marginal();
    std::printf("t = %g: the second population is between %.0f and %.0f\n", time,
                std::exp(second.quantile(0.05)), std::exp(second.quantile(0.95)));
  }
}
