// An sbrk over a mapping, for counting instructions: Valgrind stops the real
// break at 8 MiB. Timed runs do not use it.

#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

extern "C" void* sbrk(intptr_t step) noexcept {
  constexpr intptr_t kCapacity = intptr_t{4} << 30;
  static void* const base =
      mmap(nullptr, kCapacity, PROT_READ | PROT_WRITE,
           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  static intptr_t used = 0;
  if (base == MAP_FAILED || step > kCapacity - used) return MAP_FAILED;
  used += step;
  return static_cast<char*>(base) + used - step;
}
