// Runs the examples in order, each in its own process, up to the first that
// fails. With arguments it is a plain doctest program, which suits a debugger:
//
//   gdb --args ./my_malloc_test --test-case='step 3*'

#define DOCTEST_CONFIG_IMPLEMENT
#include <doctest/doctest.h>
#include <malloc.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <string>

namespace {

constexpr unsigned kSecondsPerExample = 10;

// Runs one example, and gives its wait status.
int run_alone(std::string name) {
  // In a filter, a comma would start another name; ? matches any character.
  std::replace(name.begin(), name.end(), ',', '?');
  std::fflush(stdout);
  const pid_t child = fork();
  if (child == 0) {
    alarm(kSecondsPerExample);
    doctest::Context context;
    context.addFilter("test-case", name.c_str());
    context.setOption("minimal", true);
    const int failed = context.run();
    std::fflush(stdout);
    _exit(failed);
  }
  int status = -1;
  waitpid(child, &status, 0);
  return status;
}

}  // namespace

int main(int argc, char** argv) {
#ifdef M_MMAP_THRESHOLD
  // doctest uses the C library's malloc, which must leave the break to yours.
  mallopt(M_MMAP_THRESHOLD, 0);
#endif
  if (argc > 1) return doctest::Context(argc, argv).run();

  const auto& examples = doctest::detail::getRegisteredTests();
  int passed = 0;
  for (const auto& example : examples) {
    const int status = run_alone(example.m_name);
    const bool hung = WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM;
    const char* failure = hung ? "HANG" : "FAIL";
    std::printf("%-4s  %s\n", status == 0 ? "ok" : failure, example.m_name);
    if (status != 0) break;
    ++passed;
  }
  std::printf("%d of %zu examples pass.\n", passed, examples.size());
  return static_cast<size_t>(passed) == examples.size() ? 0 : 1;
}
