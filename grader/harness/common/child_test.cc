#include "grader/harness/common/child.h"

#include <doctest/doctest.h>

#include "grader/harness/common/own_failure.h"

namespace harness {
namespace {

ChildEvent next_event(Child& child, double limit_seconds = 60) {
  BusyClock clock = child.start_clock();
  const auto nap = [] {
    usleep(1000);
    return false;
  };
  return child.watch(clock, nap,
                     [&] { return clock.seconds() > limit_seconds; });
}

TEST_CASE("an exit is reported with its status") {
  Child child([] { _exit(7); });
  const ChildEvent event = next_event(child);
  CHECK(event.kind == ChildEvent::kExited);
  CHECK(event.code == 7);
  CHECK_FALSE(child.running());
}

TEST_CASE("a death is reported with its signal") {
  Child child([] { raise(SIGKILL); });
  const ChildEvent event = next_event(child);
  CHECK(event.kind == ChildEvent::kKilled);
  CHECK(event.code == SIGKILL);
}

TEST_CASE("a child that paused can go on") {
  Child child([] { raise(SIGSTOP); }, Child::Pauses::kReport);
  CHECK(next_event(child).kind == ChildEvent::kPaused);
  child.send(SIGCONT);
  CHECK(next_event(child).kind == ChildEvent::kExited);
}

TEST_CASE("a pause that nobody expects is a hang") {
  Child child([] { raise(SIGSTOP); });
  CHECK(next_event(child, 0.02).kind == ChildEvent::kOverdue);
}

TEST_CASE("an answer ends the watch, and the child ends with its object") {
  volatile pid_t* const pid = shared_memory<pid_t>();
  {
    Child child([&] {
      *pid = getpid();
      pause();
    });
    BusyClock clock = child.start_clock();
    const ChildEvent event = child.watch(
        clock, [&] { return *pid != 0; }, [] { return false; });
    CHECK(event.kind == ChildEvent::kAnswered);
    CHECK(state_of(*pid) != '\0');
  }
  CHECK(state_of(*pid) == '\0');
}

}  // namespace
}  // namespace harness
