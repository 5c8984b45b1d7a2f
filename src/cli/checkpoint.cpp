#include "src/cli/checkpoint.hpp"

#include <filesystem>
#include <fstream>
#include <utility>

#include <sstream>
#include "src/text/digest.hpp"
#include "src/text/message.hpp"

namespace momenta::detail {
namespace {

constexpr const char* kCheckpointFormat = "momenta study checkpoint";
constexpr int kCheckpointVersion = 1;

std::string checksum(const Json& totals) { return digest(totals.dump()); }

void check_settings(const std::string& path, const Json& theirs, const Json& ours) {
  const Json changes = Json::diff(theirs, ours);
  if (changes.empty()) return;
  const Json::json_pointer where(changes[0]["path"].get<std::string>());
  const auto value = [&](const Json& settings) {
    return settings.contains(where) ? settings[where].dump() : "not set";
  };
  refuse(path, ": this checkpoint is from other settings: ", where.to_string().substr(1), " is ",
         value(theirs), " there and ", value(ours), " here");
}

}  // namespace

Checkpoint::Checkpoint(std::string path, Json settings)
    : path_(std::move(path)), settings_(std::move(settings)) {
  if (path_ == "-") refuse("--checkpoint is '-': it must name a file");
}

bool Checkpoint::has_no_tolerance(const std::string& path) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) return false;
  const Json saved = Json::parse(std::ifstream(path), nullptr, false);
  return saved.is_object() && !saved.contains(Json::json_pointer("/settings/options/tolerance"));
}

StudyTotals Checkpoint::load() const {
  std::error_code error;
  if (!std::filesystem::exists(path_, error)) {
    save({});
    return {};
  }
  std::ifstream file(path_);
  if (!file || !std::filesystem::is_regular_file(path_, error))
    refuse(path_, ": the checkpoint cannot be read");
  const std::string text = (std::ostringstream() << file.rdbuf()).str();
  Json saved = Json::parse(text, nullptr, false);
  if (saved.is_discarded() && (text.empty() || text.find(kCheckpointFormat) != std::string::npos))
    refuse(path_, ": the checkpoint is cut short or damaged");
  if (!saved.is_object() || saved["format"] != kCheckpointFormat)
    refuse(path_, ": this is not a checkpoint of a study");
  if (saved["version"] != kCheckpointVersion) {
    refuse(path_, ": the checkpoint's format version is ", saved["version"].dump(),
           ": this program reads version ", kCheckpointVersion);
  }
  if (!saved["settings"].is_object() || saved["checksum"] != checksum(saved["totals"]))
    refuse(path_, ": the checkpoint is damaged");
  if (Json& options = saved["settings"]["options"]; options.is_object())
    options.emplace("method", momenta::name_of(Method::kAuto));  // If it names none.
  // Back ends agree within the tolerance, and `auto` may choose another on this machine.
  if (settings_.contains("backend")) saved["settings"]["backend"] = settings_["backend"];
  check_settings(path_, saved["settings"], settings_);
  StudyTotals totals;
  for (const auto& entry : saved["totals"].items())
    totals[entry.key()] = entry.value().is_number() ? entry.value().get<double>() : kMissing;
  return totals;
}

void Checkpoint::save(const StudyTotals& totals) const {
  const Json numbers = totals;
  const Json saved{{"format", kCheckpointFormat},
                   {"version", kCheckpointVersion},
                   {"settings", settings_},
                   {"totals", numbers},
                   {"checksum", checksum(numbers)}};
  OutputFile file(path_);
  file.write(saved.dump(2) + "\n");
  file.commit();
}

}  // namespace momenta::detail
