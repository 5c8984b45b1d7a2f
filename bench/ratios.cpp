#include "bench/ratios.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <cstdio>

namespace momenta::bench {

void Ratios::add(const std::string& numerator, const std::string& denominator, double factor) {
  ratios_.push_back({numerator, denominator, factor});
}

bool Ratios::ReportContext(const Context& context) {
  PrintBasicContext(&GetErrorStream(), context);
  return true;
}

void Ratios::ReportRuns(const std::vector<Run>& runs) {
  for (const Run& run : runs) {
    if (run.run_type != Run::RT_Iteration) continue;
    const double time = 1e6 * run.real_accumulated_time / static_cast<double>(run.iterations) /
                        run.counters.at(kRowsCounter);
    double& best = microseconds_.try_emplace(run.run_name.function_name, time).first->second;
    best = std::min(best, time);
  }
}

void Ratios::Finalize() {
  for (const auto& [name, time] : microseconds_) std::printf("%10.3f us  %s\n", time, name.c_str());
  std::printf("\n");
  for (const auto& [numerator, denominator, factor] : ratios_) {
    if (!microseconds_.contains(numerator) || !microseconds_.contains(denominator)) continue;
    std::printf("%10.2f     ", factor * microseconds_[numerator] / microseconds_[denominator]);
    if (factor != 1) std::printf("%.3g x ", factor);
    std::printf("%s : %s\n", numerator.c_str(), denominator.c_str());
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  std::printf("\n%10ld MB  peak memory\n", usage.ru_maxrss / 1024);
}

}  // namespace momenta::bench
