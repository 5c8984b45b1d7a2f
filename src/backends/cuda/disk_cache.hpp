// Results that take seconds to make, kept between processes. The cache never fails its caller: what
// cannot be read whole is made again, and what cannot be written is not kept.
#pragma once

#include <filesystem>
#include <functional>
#include <string>

namespace momenta::detail {

/// MOMENTA_CACHE_DIR, or momenta in the user's cache folder. Empty if there is none.
std::filesystem::path cache_folder();

std::string cached_on_disk(const std::filesystem::path& folder, const std::string& key,
                           const std::function<std::string()>& make);

}  // namespace momenta::detail
