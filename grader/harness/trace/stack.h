// Notes where in the library a crash or a hang is.

#pragma once

#include <dlfcn.h>
#include <execinfo.h>

#include <csignal>
#include <cstring>
#include <initializer_list>

#include "grader/harness/trace/log.h"

namespace trace_runner {

// The supervisor sends this to a hung child, to learn where it is.
constexpr int kHangSignal = SIGXCPU;

class StackRecorder {
 public:
  static void install(const char* library, Progress& progress) {
    library_ = library;
    progress_ = &progress;
    void* unused;
    backtrace(&unused, 1);  // its first use loads a library; do that now
    static char spare_stack[1 << 17];  // endless recursion uses up the real one
    const stack_t stack = {spare_stack, 0, sizeof spare_stack};
    sigaltstack(&stack, nullptr);
    struct sigaction action = {};
    action.sa_handler = record;
    action.sa_flags = SA_ONSTACK | SA_RESETHAND;
    for (int signal :
         {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL, SIGTRAP, kHangSignal}) {
      sigaction(signal, &action, nullptr);
    }
  }

 private:
  static void record(int signal) {
    void* frames[kMostFrames];
    const int count = backtrace(frames, kMostFrames);
    // The first two frames are this handler and the kernel's way back. The
    // later ones are return addresses, which point just past their call.
    for (int i = 2; i < count; ++i) {
      Dl_info place;
      const char* code = static_cast<char*>(frames[i]) - (i > 2 ? 1 : 0);
      if (dladdr(code, &place) != 0 &&
          std::strcmp(place.dli_fname, library_) == 0) {
        progress_->frames[progress_->frame_count++] =
            code - static_cast<char*>(place.dli_fbase);
      }
    }
    raise(signal);
  }

  static inline const char* library_ = nullptr;
  static inline Progress* progress_ = nullptr;
};

}  // namespace trace_runner
