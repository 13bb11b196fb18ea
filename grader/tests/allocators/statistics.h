// The tests' allocator: the statistics of both editions.

static size_t with_offset(size_t bytes, long offset) {
  return (long)bytes + offset < 0 ? 0 : bytes + offset;
}

static size_t counted(Block* hole) {
  const int bare = LARGEST_FREE == 2 || fault("free-without-headers");
  return hole->size - (bare ? HEADER + FOOTER : 0);
}

static size_t free_bytes(void) {
  static size_t sum;
  int seen = 0;
  if (!fault("sum-not-reset")) sum = 0;
  if (fault("crash-on-empty-heap") && !base) crash();
  while (fault("hang-in-statistics") && head) nowhere = NULL;
  EACH_HOLE {
    if (fault("counts-100-holes") && ++seen > 100) break;
    if (fault("misses-last-hole") && !hole->next) break;
    sum += counted(hole);
  }
  for (int i = 0; i < waiting; i++) sum += counted(unlisted[i]);
  const size_t answer = with_offset(sum + drift, FREE_OFFSET);
  if (fault("asking-empties-list")) head = 0;
  if (fault("free-wraps")) return answer - 16;
  return fault("free-is-zero") ? 0 : answer;
}

#if LARGEST_FREE
unsigned long get_total_free_size(void) { return free_bytes(); }

unsigned long get_largest_free_data_segment_size(void) {
  size_t largest = fault("largest-is-total") ? free_bytes() : 0;
  EACH_HOLE {
    if (counted(hole) > largest) largest = counted(hole);
    if (fault("largest-is-first")) break;
  }
  for (int i = 0; i < waiting; i++) {
    if (counted(unlisted[i]) > largest) largest = counted(unlisted[i]);
  }
  return largest;
}
#else
unsigned long get_data_segment_free_space_size(void) { return free_bytes(); }

unsigned long get_data_segment_size(void) {
  if (fault("segment-is-used-bytes")) return held - free_bytes();
  return with_offset(held, SEGMENT_OFFSET);
}
#endif
