#include "grader/harness/warden/meter.h"

#include <doctest/doctest.h>
#include <sys/wait.h>

#include <csignal>
#include <filesystem>
#include <fstream>

namespace warden {
namespace {

// One sleeping process in a group of its own, a scratch folder, and room to
// spare.
struct Job {
  Job() {
    REQUIRE(mkdtemp(scratch.data()) != nullptr);
    orders.scratch = scratch.c_str();
    orders.cpu_seconds = orders.wall_seconds = 600;
    orders.memory_mb = orders.processes = orders.file_mb = 1;
    pid = fork();
    REQUIRE(pid >= 0);
    if (pid == 0) _exit(pause());
    setpgid(pid, pid);
  }

  Job(const Job&) = delete;
  Job& operator=(const Job&) = delete;

  ~Job() {
    kill(pid, SIGKILL);
    waitpid(pid, nullptr, 0);
    std::filesystem::remove_all(scratch);
  }

  // Looks for long enough to look at the disk too.
  [[nodiscard]] std::string PassedLimit() const {
    Meter meter(orders, pid);
    for (int look = 0; look < 6; ++look) {
      usleep(50'000);
      if (const char* limit = meter.PassedLimit()) return limit;
    }
    return "none";
  }

  std::string scratch = std::filesystem::temp_directory_path() / "job-XXXXXX";
  Orders orders;
  pid_t pid = 0;
};

TEST_CASE_FIXTURE(Job, "a job within its limits goes on") {
  CHECK(PassedLimit() == "none");
}

TEST_CASE_FIXTURE(Job, "processes are counted") {
  orders.processes = 0;
  CHECK(PassedLimit() == "processes");
}

TEST_CASE_FIXTURE(Job, "sleeping uses up the time") {
  orders.wall_seconds = 0.005;
  CHECK(PassedLimit() == "wall");
}

TEST_CASE_FIXTURE(Job, "folders too deep to look into count as a full disk") {
  std::filesystem::path folder = scratch;
  for (int level = 0; level < 70; ++level) folder /= "d";
  std::filesystem::create_directories(folder);
  CHECK(PassedLimit() == "disk");
}

TEST_CASE_FIXTURE(Job, "files are counted, and links are not followed") {
  std::filesystem::create_directory(scratch + "/inner");
  std::ofstream(scratch + "/inner/file") << "text";
  std::filesystem::create_directory_symlink("inner", scratch + "/link");
  const DiskUsage disk = MeasureDisk(pid, orders.scratch);
  CHECK(disk.files == 3);
  CHECK_FALSE(disk.hidden);
}

}  // namespace
}  // namespace warden
