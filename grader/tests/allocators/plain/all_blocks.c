// A correct allocator as a student might write it, one step to a line: a list
// of all blocks, each marked free or not. The benchmarks mutate it.

#include <stddef.h>
#include <unistd.h>

typedef struct Block {
  size_t length;  // header included
  int is_free;
  struct Block* prev;
  struct Block* next;
} Block;

static Block* first;
static Block* last;

static Block* extend(size_t length) {
  Block* block = sbrk(length);
  if (block == (void*)-1) return NULL;
  block->length = length;
  block->next = NULL;
  block->prev = last;
  if (last != NULL) {
    last->next = block;
  } else {
    first = block;
  }
  last = block;
  return block;
}

static void carve(Block* block, size_t length) {
  Block* rest = (Block*)((char*)block + length);
  rest->length = block->length - length;
  rest->is_free = 1;
  rest->prev = block;
  rest->next = block->next;
  if (block->next != NULL) {
    block->next->prev = rest;
  } else {
    last = rest;
  }
  block->next = rest;
  block->length = length;
}

static void* use(Block* block, size_t length) {
  if (block == NULL) {
    block = extend(length);
    if (block == NULL) return NULL;
  }
  if (block->length > length + sizeof(Block)) {
    carve(block, length);
  }
  block->is_free = 0;
  return block + 1;
}

void* ff_malloc(size_t size) {
  const size_t length = size + sizeof(Block);
  Block* block = first;
  while (block != NULL) {
    if (block->is_free && block->length >= length) break;
    block = block->next;
  }
  return use(block, length);
}

void* bf_malloc(size_t size) {
  const size_t length = size + sizeof(Block);
  Block* best = NULL;
  for (Block* block = first; block != NULL; block = block->next) {
    if (block->is_free && block->length >= length) {
      if (best == NULL || block->length < best->length) best = block;
    }
  }
  return use(best, length);
}

static void absorb_next(Block* block) {
  Block* gone = block->next;
  block->length += gone->length;
  block->next = gone->next;
  if (gone->next != NULL) {
    gone->next->prev = block;
  } else {
    last = block;
  }
}

void ff_free(void* pointer) {
  if (pointer == NULL) return;
  Block* block = (Block*)pointer - 1;
  block->is_free = 1;
  if (block->next != NULL && block->next->is_free) {
    absorb_next(block);
  }
  if (block->prev != NULL && block->prev->is_free) {
    absorb_next(block->prev);
  }
}

void bf_free(void* pointer) { ff_free(pointer); }

static size_t count(int only_free) {
  size_t sum = 0;
  for (Block* block = first; block != NULL; block = block->next) {
    if (block->is_free || !only_free) sum += block->length;
  }
  return sum;
}

unsigned long get_data_segment_size(void) { return count(0); }

unsigned long get_data_segment_free_space_size(void) { return count(1); }
