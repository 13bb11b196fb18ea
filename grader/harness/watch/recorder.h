// Writes the journal, in the process that holds the instrumented library.

#pragma once

#include <link.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <span>

#include "grader/harness/watch/journal.h"

namespace watch {

struct Range {
  uintptr_t from = 0;
  uintptr_t to = 0;

  bool holds(uintptr_t address, uintptr_t size = 1) const {
    return address >= from && address < to && size <= to - address;
  }
};

struct Image {
  Range whole;
  Range globals;
};

// Where a loaded library lies.
inline Image image_of(const char* library) {
  struct Query {
    const char* library;
    Image image;
  } query = {library, {}};
  dl_iterate_phdr(
      [](dl_phdr_info* object, size_t /*size*/, void* data) {
        auto& [name, image] = *static_cast<Query*>(data);
        if (std::strcmp(object->dlpi_name, name) != 0) return 0;
        for (const auto& part :
             std::span(object->dlpi_phdr, object->dlpi_phnum)) {
          if (part.p_type != PT_LOAD) continue;
          const uintptr_t start = object->dlpi_addr + part.p_vaddr;
          image.whole = {object->dlpi_addr, start + part.p_memsz};
          if ((part.p_flags & PF_W) != 0)
            image.globals = {start, image.whole.to};
        }
        return 1;
      },
      &query);
  return query.image;
}

class Recorder {
 public:
  // A call with this many events is taken to be endless. Counting is quicker
  // than waiting, and gives the same answer on every machine.
  static constexpr uint64_t kEndless = 300'000;
  static constexpr uint64_t kDetailPerCall = 4000;

  // Before a trace, once the library's globals are as they were at loading.
  void begin(Journal& journal, Orders orders, const char* library) {
    journal_ = orders.on ? &journal : nullptr;
    if (!orders.on) return;
    orders_ = orders;
    const Image image = image_ = image_of(library);
    unread_ = nullptr;
    in_call_ = 0;
    journal.count = 0;
    journal.library_base = image.whole.from;
    const uintptr_t end =
        std::min(image.globals.to, image.globals.from + kMostGlobalBytes);
    for (uintptr_t at = image.globals.from; at + kWord <= end; at += kWord) {
      if (const uint64_t value = value_at(at, kWord))
        add({kStore, 0, 0, at, kWord, value});
    }
  }

  // Each phase then notes how much has been written to this file.
  void follow_prints(int file) { prints_ = file; }

  // The library is about to be entered, or has just been left.
  void phase(int phase, uint64_t step, Range heap) {
    if (journal_ == nullptr) return;
    settle();
    set_heap(heap);
    detailed_ = step >= orders_.detail_from;
    in_call_ = depth_ = 0;
    const off_t printed = prints_ < 0 ? 0 : lseek(prints_, 0, SEEK_CUR);
    add({kPhase, 0, 0, step, static_cast<uint64_t>(phase),
         static_cast<uint64_t>(printed)});
  }

  void enter(const void* caller) { callers_[++depth_ % kDepths] = caller; }
  void leave() { --depth_; }

  void block(const void* code) {
    if (wants(kBlock)) add(event(kBlock, code, 0, 0));
  }

  // Each of these comes just before the access itself.
  void load(const void* code, const void* pointer, uintptr_t size) {
    const auto address = reinterpret_cast<uintptr_t>(pointer);
    if (!wants(kLoad) || on_stack(address)) return;
    size = std::min(size, kWord);
    Event load = event(kLoad, code, address, size);
    load.value = value_at(address, size);
    add(load);
  }

  void store(const void* code, const void* pointer, uintptr_t size) {
    const auto address = reinterpret_cast<uintptr_t>(pointer);
    if (!wants(kStore) || on_stack(address)) return;
    settle();
    Event* const first = journal_->events + journal_->count;
    // Of a long range, its first words and its last one show where it lies.
    for (uintptr_t done = 0; done < size; done += kWord) {
      if (done == kMostRangeBytes) done = std::max(done, size - kWord);
      add(event(kStore, code, address + done, std::min(kWord, size - done)));
    }
    unread_ = first;
  }

  // The break is about to move, which may take pages away.
  void settle() {
    read_stored_values();
    unread_ = nullptr;
  }

  void moved_break(const void* code, intptr_t change, bool granted) {
    if (!wants(kBreak)) return;
    if (granted) set_heap({heap_.from, heap_.to + change});
    add(event(kBreak, code, static_cast<int64_t>(change), granted ? 1 : 0));
  }

 private:
  static constexpr uintptr_t kWord = sizeof(void*);
  static constexpr uintptr_t kMostGlobalBytes = 1 << 14;
  static constexpr uintptr_t kMostRangeBytes = 128;
  static constexpr uintptr_t kStackBytes = 1 << 20;
  static constexpr size_t kDepths = 64;

  bool wants(Kind kind) {
    if (journal_ == nullptr) return false;
    read_stored_values();
    if (++in_call_ == kEndless) std::raise(SIGXCPU);
    if (orders_.counts_only) return false;
    if (kind == kStore || kind == kBreak)
      return !detailed_ || in_call_ <= 4 * kDetailPerCall;
    return detailed_ && in_call_ <= kDetailPerCall;
  }

  // A store is announced before it happens, so its value is read afterwards.
  // When a struct is copied, a load is announced in between, so read twice.
  void read_stored_values() {
    if (unread_ == nullptr) return;
    const Event* const end = journal_->events + journal_->count;
    Event* each = unread_;
    for (; each < end && each->kind == kStore; ++each)
      each->value = value_at(each->address, each->size);
    if (each < end) unread_ = nullptr;
  }

  void set_heap(Range heap) {
    const uintptr_t page = getpagesize();
    heap_ = heap;
    pages_ = {heap.from, (heap.to + page - 1) / page * page};
  }

  uint64_t value_at(uintptr_t address, uintptr_t size) const {
    uint64_t value = 0;
    if (pages_.holds(address, size) || image_.globals.holds(address, size))
      std::memcpy(&value, reinterpret_cast<void*>(address), size);
    return value;
  }

  static bool on_stack(uintptr_t address) {
    const auto here = reinterpret_cast<uintptr_t>(__builtin_frame_address(0));
    return address - here < kStackBytes;
  }

  // A return address points just past its call.
  uint64_t offset_of(const void* code) const {
    const auto address = reinterpret_cast<uintptr_t>(code);
    return image_.whole.holds(address) ? address - image_.whole.from - 1 : 0;
  }

  Event event(Kind kind, const void* code, uint64_t address,
              uint64_t size) const {
    return {kind, offset_of(code), offset_of(callers_[depth_ % kDepths]),
            address, size};
  }

  void add(const Event& event) {
    if (journal_->count < Journal::kMostEvents)
      journal_->events[journal_->count++] = event;
  }

  Journal* journal_ = nullptr;  // null while nothing is being watched
  Orders orders_;
  Image image_;
  Range heap_;
  Range pages_;              // the heap, up to the end of its last page
  Event* unread_ = nullptr;  // the last store
  const void* callers_[kDepths] = {};
  size_t depth_ = 0;
  uint64_t in_call_ = 0;
  bool detailed_ = false;
  int prints_ = -1;
};

inline Recorder recorder;

}  // namespace watch
