// Runs the examples in order, each in its own process, up to the first that
// fails. `./my_malloc_test 3` runs the third in this process, for a debugger.
// doctest's own options work too; choose one example, as with -tc='step 1*'.

#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string>
#include <vector>

#include "test_heap.h"

// A place for a breakpoint, just before the failing call.
void failing_call(const char* function) { (void)function; }

namespace {

constexpr unsigned kSecondsPerCall = 3;
constexpr int kCallsShown = 12;

// The latest calls. Shared with the example's process, so a crash loses none.
struct Log {
  int count;
  char calls[kCallsShown][80];
};

Log* shared_log = nullptr;
int call_to_stop_at = 0;
bool is_watched = false;  // by a parent that reports a hang

char* line_of(int call) { return shared_log->calls[call % kCallsShown]; }

void print_calls() {
  const int count = shared_log->count;
  if (count > 0)
    std::puts("\nIts last calls, with offsets from the heap's start:");
  for (int call = std::max(1, count - kCallsShown + 1); call <= count; ++call) {
    std::printf("%5d  %s\n", call, line_of(call));
  }
}

// doctest's messages, without its totals, which would count one example only.
struct BriefReporter : doctest::ConsoleReporter {
  using ConsoleReporter::ConsoleReporter;
  void test_run_end(const doctest::TestRunStats& /*totals*/) override {}
};
REGISTER_REPORTER("brief", 0, BriefReporter);

int run_here(std::string name) {
  // In a filter, a comma would start another name; ? matches any character.
  std::replace(name.begin(), name.end(), ',', '?');
  shared_log->count = 0;
  doctest::Context context;
  context.addFilter("test-case", name.c_str());
  context.addFilter("reporters", "brief");
  context.setOption("minimal", true);
  return context.run();
}

// Gives the wait status.
int run_in_child(const std::string& name) {
  std::fflush(stdout);
  const pid_t child = fork();
  if (child == 0) {
    is_watched = true;
    std::atexit([] {
      std::fputs("The allocator called exit.\n", stderr);
      _exit(1);
    });
    const int failed = run_here(name);
    std::fflush(stdout);
    _exit(failed);
  }
  int status = -1;
  waitpid(child, &status, 0);
  return status;
}

// A first run finds the failing call, and the second stops there.
int debug(const std::string& name) {
  call_to_stop_at = run_in_child(name) == 0 ? 1 : shared_log->count;
  return run_here(name);
}

int run_all(const std::vector<std::string>& names) {
  size_t passed = 0;
  for (const std::string& name : names) {
    const int status = run_in_child(name);
    const bool hung = WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM;
    const char* const verdict = status == 0 ? "ok" : hung ? "HANG" : "FAIL";
    std::printf("%2zu  %-4s  %s\n", passed + 1, verdict, name.c_str());
    if (status != 0) {
      print_calls();
      std::printf("\nTo stop at the last of them: make debug EXAMPLE=%zu\n",
                  passed + 1);
      break;
    }
    ++passed;
  }
  std::printf("%zu of %zu examples pass.\n", passed, names.size());
  return passed == names.size() ? 0 : 1;
}

}  // namespace

void log_call(const char* function, const std::string& arguments) {
  std::snprintf(line_of(++shared_log->count), sizeof(Log::calls[0]), "%s(%s)",
                function, arguments.c_str());
  if (is_watched) alarm(kSecondsPerCall);
  if (shared_log->count == call_to_stop_at) failing_call(function);
}

void log_result(const char* what, long number) {
  char* const line = line_of(shared_log->count);
  const size_t length = std::strlen(line);
  std::snprintf(line + length, sizeof(Log::calls[0]) - length, " %s %ld", what,
                number);
}

int main(int argc, char** argv) {
#ifdef M_MMAP_THRESHOLD
  // doctest uses the C library's malloc, which must leave the break to yours.
  mallopt(M_MMAP_THRESHOLD, 0);
#endif
  shared_log =
      static_cast<Log*>(mmap(nullptr, sizeof(Log), PROT_READ | PROT_WRITE,
                             MAP_SHARED | MAP_ANONYMOUS, -1, 0));
  if (argc > 1 && argv[1][0] == '-') return doctest::Context(argc, argv).run();

  std::vector<std::string> names;
  for (const auto& example : doctest::detail::getRegisteredTests()) {
    names.emplace_back(example.m_name);
  }
  if (argc == 1) return run_all(names);
  const size_t number = std::strtoul(argv[1], nullptr, 10);
  if (number >= 1 && number <= names.size()) return debug(names[number - 1]);
  std::fprintf(stderr, "The examples are numbered 1 to %zu.\n", names.size());
  return 2;
}
