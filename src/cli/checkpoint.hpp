// A study's progress on disk. docs/command-line.md gives the format.
#pragma once

#include <string>

#include "src/cli/commands.hpp"
#include "src/inference/study_runner.hpp"

namespace momenta::detail {

class Checkpoint {
 public:
  /// `settings` holds everything that the statistics depend on.
  Checkpoint(std::string path, Json settings);

  /// The totals so far; none if there is no file yet, which is then made. A file that is not a
  /// checkpoint of these settings is refused, and left as it is.
  StudyTotals load() const;

  void save(const StudyTotals& totals) const;

  /// Whether the file is there, and is of a study that estimates no errors.
  static bool has_no_tolerance(const std::string& path);

 private:
  std::string path_;
  Json settings_;
};

}  // namespace momenta::detail
