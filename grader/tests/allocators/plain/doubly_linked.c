// A correct allocator as a student might write it, one step to a line: a doubly
// linked free list with a tail, and counters. The benchmarks mutate it.

#include <stddef.h>
#include <unistd.h>

typedef struct Chunk {
  size_t size;  // of the payload
  struct Chunk* prev;
  struct Chunk* next;
} Chunk;

static Chunk* head;
static Chunk* tail;
static size_t total_bytes;
static size_t free_bytes;

static void link_before(Chunk* chunk, Chunk* after) {
  chunk->next = after;
  if (after == NULL) {
    chunk->prev = tail;
    tail = chunk;
  } else {
    chunk->prev = after->prev;
    after->prev = chunk;
  }
  if (chunk->prev == NULL) {
    head = chunk;
  } else {
    chunk->prev->next = chunk;
  }
}

static void unlink_chunk(Chunk* chunk) {
  if (chunk->prev == NULL) {
    head = chunk->next;
  } else {
    chunk->prev->next = chunk->next;
  }
  if (chunk->next == NULL) {
    tail = chunk->prev;
  } else {
    chunk->next->prev = chunk->prev;
  }
}

static void split(Chunk* chunk, size_t size) {
  Chunk* rest = (Chunk*)((char*)chunk + sizeof(Chunk) + size);
  rest->size = chunk->size - size - sizeof(Chunk);
  chunk->size = size;
  link_before(rest, chunk->next);
}

static void* serve(Chunk* chunk, size_t size) {
  if (chunk == NULL) {
    chunk = sbrk(size + sizeof(Chunk));
    if (chunk == (void*)-1) return NULL;
    total_bytes += size + sizeof(Chunk);
    chunk->size = size;
    return chunk + 1;
  }
  if (chunk->size > size + sizeof(Chunk)) {
    split(chunk, size);
  }
  unlink_chunk(chunk);
  free_bytes -= chunk->size + sizeof(Chunk);
  return chunk + 1;
}

void* ff_malloc(size_t size) {
  Chunk* chunk = head;
  while (chunk != NULL && chunk->size < size) {
    chunk = chunk->next;
  }
  return serve(chunk, size);
}

void* bf_malloc(size_t size) {
  Chunk* best = NULL;
  for (Chunk* chunk = head; chunk != NULL; chunk = chunk->next) {
    if (chunk->size < size) continue;
    if (best == NULL || chunk->size < best->size) {
      best = chunk;
    }
    if (best->size == size) break;
  }
  return serve(best, size);
}

static void merge_with_next(Chunk* chunk) {
  Chunk* right = chunk->next;
  if ((char*)chunk + sizeof(Chunk) + chunk->size == (char*)right) {
    chunk->size += sizeof(Chunk) + right->size;
    unlink_chunk(right);
  }
}

void ff_free(void* pointer) {
  if (pointer == NULL) return;
  Chunk* chunk = (Chunk*)pointer - 1;
  free_bytes += chunk->size + sizeof(Chunk);
  Chunk* after = head;
  while (after != NULL && after < chunk) {
    after = after->next;
  }
  link_before(chunk, after);
  merge_with_next(chunk);
  if (chunk->prev != NULL) {
    merge_with_next(chunk->prev);
  }
}

void bf_free(void* pointer) { ff_free(pointer); }

unsigned long get_data_segment_size(void) { return total_bytes; }

unsigned long get_data_segment_free_space_size(void) { return free_bytes; }
