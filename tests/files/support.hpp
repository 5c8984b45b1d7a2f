// What the tests of the file layer share.
#pragma once

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <string>
#include <string_view>

#include "momenta/error.hpp"

namespace momenta::detail {

/// Whether `action` throws InvalidArgument with `expected` in its message.
template <class Action>
testing::AssertionResult refuses(const Action& action, std::string_view expected) {
  try {
    action();
  } catch (const InvalidArgument& error) {
    if (std::string_view(error.what()).find(expected) != std::string_view::npos) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << "the message is: " << error.what();
  }
  return testing::AssertionFailure() << "nothing was refused";
}

/// A fixture with an empty directory of its own.
class InDirectory : public testing::Test {
 protected:
  void SetUp() override {
    std::string pattern = std::filesystem::path(testing::TempDir()) / "momenta-XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    directory_ = pattern;
  }

  void TearDown() override { std::filesystem::remove_all(directory_); }

  std::string path(std::string_view name) const { return directory_ / name; }

  std::filesystem::path directory_;
};

}  // namespace momenta::detail
