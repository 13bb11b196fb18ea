// The functions that an instrumented library calls. -fsanitize=thread makes the
// compiler announce every load and store, and -fsanitize-coverage=trace-pc
// every basic block. The linker's --wrap sends the rest here.
// mallockit/build/instrumented.py has the flags.
//
// Include this in one source of a program that is linked with -rdynamic.

#pragma once

#include <unistd.h>

#include <cstdint>
#include <cstring>

#include "grader/harness/watch/recorder.h"

// The compiler chooses these names, and needs one function for each size.
// NOLINTBEGIN
#define HERE __builtin_return_address(0)

#define ACCESSES(prefix, size)                  \
  void __tsan_##prefix##read##size(void* at) {  \
    watch::recorder.load(HERE, at, size);       \
  }                                             \
  void __tsan_##prefix##write##size(void* at) { \
    watch::recorder.store(HERE, at, size);      \
  }

// The player has one thread, so an atomic operation can be a plain one.
#define UPDATE(bits, name, result)                                         \
  uint##bits##_t __tsan_atomic##bits##_##name(uint##bits##_t* at,          \
                                              uint##bits##_t value, int) { \
    const uint##bits##_t old = *at;                                        \
    watch::recorder.store(HERE, at, sizeof old);                           \
    *at = result;                                                          \
    return old;                                                            \
  }

#define ATOMICS(bits)                                                  \
  uint##bits##_t __tsan_atomic##bits##_load(uint##bits##_t* at, int) { \
    watch::recorder.load(HERE, at, sizeof *at);                        \
    return *at;                                                        \
  }                                                                    \
  UPDATE(bits, store, value)                                           \
  UPDATE(bits, exchange, value)                                        \
  UPDATE(bits, fetch_add, old + value)                                 \
  UPDATE(bits, fetch_sub, old - value)

extern "C" {

ACCESSES(, 1)
ACCESSES(, 2)
ACCESSES(, 4)
ACCESSES(, 8)
ACCESSES(, 16)
ACCESSES(unaligned_, 2)
ACCESSES(unaligned_, 4)
ACCESSES(unaligned_, 8)
ACCESSES(unaligned_, 16)
ATOMICS(8)
ATOMICS(32)
ATOMICS(64)

void __tsan_init() {}
void __tsan_vptr_update(void*, void*) {}
void __tsan_func_entry(void* caller) { watch::recorder.enter(caller); }
void __tsan_func_exit() { watch::recorder.leave(); }
void __sanitizer_cov_trace_pc() { watch::recorder.block(HERE); }

void __tsan_read_range(void* at, size_t size) {
  watch::recorder.load(HERE, at, size);
}

void __tsan_write_range(void* at, size_t size) {
  watch::recorder.store(HERE, at, size);
}

void* __wrap_memset(void* to, int byte, size_t size) {
  watch::recorder.store(HERE, to, size);
  return std::memset(to, byte, size);
}

void* __wrap_memmove(void* to, const void* from, size_t size) {
  watch::recorder.store(HERE, to, size);
  return std::memmove(to, from, size);
}

void* __wrap_memcpy(void* to, const void* from, size_t size) {
  watch::recorder.store(HERE, to, size);
  return std::memcpy(to, from, size);
}

void* __wrap_sbrk(intptr_t change) {
  watch::recorder.settle();
  void* const old_end = sbrk(change);
  watch::recorder.moved_break(HERE, change, old_end != (void*)-1);
  return old_end;
}

int __wrap_brk(void* end) {
  watch::recorder.settle();
  const intptr_t change = (uintptr_t)end - (uintptr_t)sbrk(0);
  const int status = brk(end);
  watch::recorder.moved_break(HERE, change, status == 0);
  return status;
}

}  // extern "C"

#undef ATOMICS
#undef UPDATE
#undef ACCESSES
#undef HERE
// NOLINTEND
