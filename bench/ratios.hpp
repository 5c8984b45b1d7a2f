// A Google Benchmark reporter that prints the time for one row, and then ratios of those times.
#pragma once

#include <benchmark/benchmark.h>

#include <map>
#include <string>
#include <vector>

namespace momenta::bench {

inline constexpr const char* kRowsCounter = "rows";

/// Of several repetitions the fastest counts, since other work on the machine only ever adds time.
class Ratios : public benchmark::BenchmarkReporter {
 public:
  /// Asks for factor × numerator / denominator.
  void add(const std::string& numerator, const std::string& denominator, double factor = 1);

  bool ReportContext(const Context& context) override;
  void ReportRuns(const std::vector<Run>& runs) override;
  void Finalize() override;

 private:
  struct Ratio {
    std::string numerator;
    std::string denominator;
    double factor;
  };

  std::map<std::string, double> microseconds_;
  std::vector<Ratio> ratios_;
};

}  // namespace momenta::bench
