// Runs one workload on one library, with the real sbrk.
//
//   workload_runner LIBRARY POLICY WORKLOAD ITERATIONS SECONDS SAMPLES
//                   [STATISTIC STATISTIC]
//
// Student code is loaded in a child only. This process keeps the clock and the
// limit, inspects the blocks, and prints one JSON object a line for
// mallockit/timing/runner.py.

#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <optional>
#include <string>
#include <vector>

#include "grader/harness/workload/board.h"
#include "grader/harness/workload/child.h"
#include "grader/harness/workload/clock.h"
#include "grader/harness/workload/heap.h"

namespace workload_runner {
namespace {

struct Ending {
  std::string cause;
  int code = 0;  // the signal or the exit status
};

[[noreturn]] void give_up(const char* what) {
  std::perror(what);
  std::exit(2);
}

// As a JSON string, with "?" for whatever would need escaping.
std::string quoted(const std::array<char, 256>& text) {
  std::string json = "\"";
  for (const char c : text) {
    if (c == '\0') break;
    json += c < ' ' || c > '~' || c == '"' || c == '\\' ? '?' : c;
  }
  return json + '"';
}

const char* name_of(Answer answer) {
  switch (answer) {
    case Answer::kGiven:
      return "given";
    case Answer::kSignal:
      return "signal";
    case Answer::kExit:
      return "exit";
    case Answer::kHang:
      return "hang";
    default:
      return "unasked";
  }
}

class Supervisor {
 public:
  Supervisor(const Job& job, Board& board)
      : job_(job),
        board_(board),
        last_step_(board.workload.last_step()),
        steps_per_iteration_(board.workload.steps_per_iteration()) {}

  void run() {
    const std::vector<Stop> stops = plan_stops(board_.workload, job_.samples);
    sigemptyset(&child_changed_);
    sigaddset(&child_changed_, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child_changed_, nullptr);
    std::puts(R"({"event": "start"})");
    child_ = fork();
    if (child_ < 0) give_up("fork");
    if (child_ == 0) child::run(job_, stops, board_);

    std::optional<Ending> ending;
    for (auto stop = stops.begin(); stop != stops.end() && !ending; ++stop) {
      ending = go_to(*stop);
    }
    kill(child_, SIGKILL);
    print_end(ending.value_or(Ending{"ok"}));
  }

 private:
  std::optional<Ending> go_to(const Stop& stop) {
    const Stopwatch stretch(child_);
    auto ending = next_pause(stretch, job_.limit_seconds - spent_);
    const double seconds = stretch.seconds();
    spent_ += seconds;
    if (stop.timed) timed_ += seconds;
    if (ending) return ending;

    ending = next_pause(Stopwatch(child_), 10 * kStatisticsSeconds);
    return ending ? ending : inspect(stop);
  }

  // Lets the child go on until it pauses; or says how it ended.
  std::optional<Ending> next_pause(const Stopwatch& stopwatch, double limit) {
    constexpr timespec kTick{0, 200'000'000};
    if (pauses_ > 0) kill(child_, SIGCONT);
    int status = 0;
    while (waitpid(child_, &status, WUNTRACED | WNOHANG) == 0) {
      if (sigtimedwait(&child_changed_, nullptr, &kTick) == SIGCHLD) continue;
      if (stopwatch.seconds() > limit) return Ending{"timeout"};
      std::printf(R"({"event": "progress", "iterations": %.4f})"
                  "\n",
                  iterations());
    }
    if (WIFSIGNALED(status)) return Ending{"signal", WTERMSIG(status)};
    if (WIFEXITED(status)) return Ending{"exit", WEXITSTATUS(status)};
    if (board_.pauses != ++pauses_) return Ending{"signal", WSTOPSIG(status)};
    if (stopwatch.seconds() > limit) return Ending{"timeout"};
    return std::nullopt;
  }

  std::optional<Ending> inspect(const Stop& stop) {
    const Heap heap(board_);
    if (!heap.fault().empty()) return Ending{std::string(heap.fault())};
    metadata_ = std::min(metadata_, heap.smallest_gap());
    set_up_ = true;
    const Counts holes = heap.holes(metadata_);
    if (stop.step == last_step_) last_holes_ = holes;
    if (stop.sampled) print_sample(heap, holes);
    return std::nullopt;
  }

  double iterations() const {
    const size_t steps = std::min(board_.workload.steps_done(), last_step_);
    return static_cast<double>(steps) /
           static_cast<double>(steps_per_iteration_);
  }

  void print_sample(const Heap& heap, const Counts& holes) const {
    size_t hole_count = 0;
    for (const auto& [bytes, count] : holes) hole_count += count;
    const Statistics statistics = board_.statistics;
    std::printf(
        R"({"event": "sample", "iterations": %.4f, "heap_bytes": %zu, )"
        R"("live_bytes": %zu, "holes": %zu, "answer": "%s", "code": %d, )"
        R"("called": %zu, "values": [%lu, %lu]})"
        "\n",
        iterations(), heap.bytes(), heap.live_bytes(), hole_count,
        name_of(statistics.answer), statistics.code, statistics.called % 2,
        statistics.values[0], statistics.values[1]);
  }

  void print_end(const Ending& ending) const {
    std::string holes;
    for (const auto& [bytes, count] : last_holes_) {
      holes += holes.empty() ? "[" : ", [";
      holes += std::to_string(bytes) + ", " + std::to_string(count) + "]";
    }
    std::printf(R"({"event": "end", "cause": "%s", "code": %d, "set_up": %s, )"
                R"("iterations": %.4f, "seconds": %.6f, "out_of_memory": %s, )"
                R"("load_error": %s, "hole_sizes": [%s]})"
                "\n",
                ending.cause.c_str(), ending.code, set_up_ ? "true" : "false",
                iterations(), timed_, board_.out_of_memory ? "true" : "false",
                quoted(board_.load_error).c_str(), holes.c_str());
  }

  const Job& job_;
  Board& board_;
  const size_t last_step_;
  const size_t steps_per_iteration_;
  sigset_t child_changed_{};
  pid_t child_ = 0;
  size_t pauses_ = 0;
  bool set_up_ = false;
  double spent_ = 0;  // counts toward the limit, set-up included
  double timed_ = 0;
  size_t metadata_ = SIZE_MAX / 2;
  Counts last_holes_;
};

std::optional<Job> parse(const std::vector<std::string>& words) {
  if (words.size() != 6 && words.size() != 8) return std::nullopt;
  auto parameters = workloads::named(words[2]);
  if (!parameters) return std::nullopt;
  parameters->iterations = std::strtoul(words[3].c_str(), nullptr, 10);
  if (parameters->iterations == 0) return std::nullopt;
  return Job{words[0],
             words[1],
             *parameters,
             std::strtod(words[4].c_str(), nullptr),
             std::strtoul(words[5].c_str(), nullptr, 10),
             {words.begin() + 6, words.end()}};
}

}  // namespace
}  // namespace workload_runner

int main(int argc, char** argv) {
  using workload_runner::Board;
  const auto job = workload_runner::parse({argv + 1, argv + argc});
  if (!job) {
    std::fputs("workload_runner: wrong arguments\n", stderr);
    return 2;
  }
  // Keeps the child out of this process's memory and descriptors.
  prctl(PR_SET_DUMPABLE, 0);
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  void* const shared = mmap(nullptr, sizeof(Board), PROT_READ | PROT_WRITE,
                            MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (shared == MAP_FAILED) workload_runner::give_up("mmap");
  workload_runner::Supervisor(*job, *new (shared) Board(job->parameters)).run();
  return 0;
}
