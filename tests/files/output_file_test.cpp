#include "src/files/output_file.hpp"

#include <fcntl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <iterator>

#include "tests/files/support.hpp"

namespace momenta::detail {
namespace {

namespace fs = std::filesystem;

std::string contents(const std::string& path) {
  std::ifstream stream(path);
  return {std::istreambuf_iterator<char>(stream), {}};
}

void save(const std::string& path, std::string_view text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
}

class Output : public InDirectory {
 protected:
  auto entries() const { return std::distance(fs::directory_iterator(directory_), {}); }
};
using OutputDeathTest = Output;

TEST_F(Output, AppearsOnlyOnCommit) {
  OutputFile file(path("a"));
  std::string expected;
  for (int i = 0; i < 50000; ++i) {
    file.write(std::to_string(i));
    expected += std::to_string(i);
  }
  EXPECT_FALSE(fs::exists(path("a")));
  file.commit();
  EXPECT_EQ(contents(path("a")), expected);
  EXPECT_EQ(entries(), 1);
}

TEST_F(Output, LeavesTheOldFileWithoutACommit) {
  save(path("a"), "old");
  OutputFile(path("a")).write(std::string(1 << 20, 'x'));
  EXPECT_EQ(contents(path("a")), "old");
  EXPECT_EQ(entries(), 1);
}

TEST_F(Output, ObeysTheUmaskAndKeepsAnExistingMode) {
  const mode_t old_mask = umask(027);
  save(path("a"), "old");
  umask(old_mask);
  EXPECT_EQ(fs::status(path("a")).permissions(), fs::perms{0640});
  fs::permissions(path("a"), fs::perms{0604});
  save(path("a"), "new");
  EXPECT_EQ(fs::status(path("a")).permissions(), fs::perms{0604});
}

TEST_F(Output, WritesThroughSymbolicLinks) {
  fs::create_symlink("target", path("link"));
  for (const char* text : {"created", "replaced"}) {
    save(path("link"), text);
    EXPECT_TRUE(fs::is_symlink(path("link")));
    EXPECT_EQ(contents(path("target")), text);
  }
}

TEST_F(Output, WritesToAFifo) {
  ASSERT_EQ(mkfifo(path("fifo").c_str(), 0600), 0);
  const int reader = open(path("fifo").c_str(), O_RDONLY | O_NONBLOCK);
  save(path("fifo"), "abc");
  std::string received(3, ' ');
  EXPECT_EQ(read(reader, received.data(), received.size()), 3);
  close(reader);
  EXPECT_EQ(received, "abc");
  EXPECT_TRUE(fs::is_fifo(path("fifo")));
}

TEST_F(Output, RefusesAPathThatCannotBeWritten) {
  fs::create_symlink("loop", path("loop"));
  EXPECT_TRUE(refuses([&] { OutputFile{path("none/a")}; }, "No such file"));
  EXPECT_TRUE(refuses([&] { OutputFile{path("none/")}; }, "No such file"));
  EXPECT_TRUE(refuses([&] { OutputFile{path("")}; }, "Is a directory"));
  EXPECT_TRUE(refuses([&] { OutputFile{path("loop")}; }, "symbolic links"));
  EXPECT_TRUE(refuses([&] { OutputFile{path(std::string(300, 'a'))}; }, "too long"));
}

TEST_F(Output, RefusesAReadOnlyFile) {
  if (geteuid() == 0) GTEST_SKIP() << "root may write any file";
  save(path("a"), "old");
  fs::permissions(path("a"), fs::perms::owner_read);
  EXPECT_TRUE(refuses([&] { OutputFile{path("a")}; }, "Permission denied"));
}

TEST_F(OutputDeathTest, AppendsToARedirectedStandardOutput) {
  save(path("log"), "1");
  const auto child = [&] {
    dup2(open(path("log").c_str(), O_WRONLY | O_APPEND), STDOUT_FILENO);
    save("-", "2");
    save("", "3");
    save("/dev/stdout", "4");
    _exit(0);
  };
  EXPECT_EXIT(child(), testing::ExitedWithCode(0), "");
  EXPECT_EQ(contents(path("log")), "1234");
}

TEST_F(OutputDeathTest, ReportsAFullStandardOutput) {
  const auto child = [] {
    dup2(open("/dev/full", O_WRONLY), STDOUT_FILENO);
    _exit(refuses([] { save("-", "x"); }, "standard output: No space left") ? 0 : 1);
  };
  EXPECT_EXIT(child(), testing::ExitedWithCode(0), "");
}

TEST_F(OutputDeathTest, CannotCommitAfterAFailedWrite) {
  save(path("a"), "old");
  const auto child = [&] {
    const rlimit limit{1000, 1000};
    setrlimit(RLIMIT_FSIZE, &limit);
    OutputFile file(path("a"));
    const bool refused = refuses([&] { file.write(std::string(1 << 20, 'x')); }, "too large") &&
                         refuses([&] { file.commit(); }, "has failed");
    _exit(refused ? 0 : 1);
  };
  EXPECT_EXIT(child(), testing::ExitedWithCode(0), "");
  EXPECT_EQ(contents(path("a")), "old");
  EXPECT_EQ(entries(), 1);
}

TEST_F(OutputDeathTest, LeavesNothingAfterASignal) {
  for (const int signal : {SIGINT, SIGTERM}) {
    const auto child = [&] {
      std::signal(signal, SIG_DFL);  // A shell starts background jobs with SIGINT ignored.
      const OutputFile file(path("a"));
      std::raise(signal);
    };
    EXPECT_EXIT(child(), testing::KilledBySignal(signal), "");
    EXPECT_EQ(entries(), 0);
  }
}

}  // namespace
}  // namespace momenta::detail
