#include "src/backends/cuda/disk_cache.hpp"

#include <cstdlib>
#include <fstream>
#include <random>
#include <sstream>

#include "src/text/digest.hpp"

namespace momenta::detail {

std::filesystem::path cache_folder() {
  for (const auto& [variable, rest] : {std::pair{"MOMENTA_CACHE_DIR", ""},
                                       {"XDG_CACHE_HOME", "momenta"},
                                       {"HOME", ".cache/momenta"}}) {
    const char* value = std::getenv(variable);  // NOLINT(concurrency-mt-unsafe)
    if (value != nullptr && *value != '\0') return std::filesystem::path(value) / rest;
  }
  return {};
}

// A file has the whole key, the value's digest on a line, and the value. It gets its name only when
// it is complete, so two writers may race, and either wins.
std::string cached_on_disk(const std::filesystem::path& folder, const std::string& key,
                           const std::function<std::string()>& make) {
  if (folder.empty()) return make();
  const std::filesystem::path path = folder / digest(key);
  std::ostringstream contents;
  contents << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string found = std::move(contents).str();
  if (const std::size_t end = found.find('\n', key.size());
      found.starts_with(key) && end != std::string::npos) {
    std::string value = found.substr(end + 1);
    if (found.compare(key.size(), end - key.size(), digest(value)) == 0) return value;
  }

  std::string value = make();
  std::error_code ignored;
  std::filesystem::create_directories(folder, ignored);
  const std::filesystem::path draft = words(path.string(), ".", std::random_device()());
  if (std::ofstream(draft, std::ios::binary) << key << digest(value) << '\n' << value << std::flush)
    std::filesystem::rename(draft, path, ignored);
  std::filesystem::remove(draft, ignored);
  return value;
}

}  // namespace momenta::detail
