// A correct allocator as a student might write it, one step to a line: a singly
// linked free list in address order. The benchmarks mutate it.

#include <stddef.h>
#include <unistd.h>

typedef struct Node {
  size_t size;  // of the payload
  struct Node* next;
} Node;

static Node* free_list;
static size_t segment_size;

static char* end_of(Node* node) {
  char* payload = (char*)node + sizeof(Node);
  return payload + node->size;
}

static void* grow(size_t size) {
  Node* node = sbrk(sizeof(Node) + size);
  if (node == (void*)-1) return NULL;
  segment_size += sizeof(Node) + size;
  node->size = size;
  return (char*)node + sizeof(Node);
}

static void* take(Node* previous, Node* node, size_t size) {
  Node* after = node->next;
  if (node->size > size + sizeof(Node)) {
    Node* rest = (Node*)((char*)node + sizeof(Node) + size);
    rest->size = node->size - size - sizeof(Node);
    rest->next = node->next;
    node->size = size;
    after = rest;
  }
  if (previous == NULL) {
    free_list = after;
  } else {
    previous->next = after;
  }
  return (char*)node + sizeof(Node);
}

void* ff_malloc(size_t size) {
  Node* previous = NULL;
  Node* node = free_list;
  while (node != NULL) {
    if (node->size >= size) return take(previous, node, size);
    previous = node;
    node = node->next;
  }
  return grow(size);
}

void* bf_malloc(size_t size) {
  Node* best = NULL;
  Node* before_best = NULL;
  Node* previous = NULL;
  for (Node* node = free_list; node != NULL; node = node->next) {
    if (node->size >= size) {
      if (best == NULL || node->size < best->size) {
        best = node;
        before_best = previous;
      }
    }
    previous = node;
  }
  if (best == NULL) return grow(size);
  return take(before_best, best, size);
}

void ff_free(void* pointer) {
  if (pointer == NULL) return;
  Node* node = (Node*)((char*)pointer - sizeof(Node));
  Node* left = NULL;
  Node* right = free_list;
  while (right != NULL && right < node) {
    left = right;
    right = right->next;
  }
  node->next = right;
  if (left == NULL) {
    free_list = node;
  } else {
    left->next = node;
  }
  if (end_of(node) == (char*)right) {
    node->size += sizeof(Node) + right->size;
    node->next = right->next;
  }
  if (left != NULL && end_of(left) == (char*)node) {
    left->size += sizeof(Node) + node->size;
    left->next = node->next;
  }
}

void bf_free(void* pointer) { ff_free(pointer); }

unsigned long get_data_segment_size(void) { return segment_size; }

unsigned long get_data_segment_free_space_size(void) {
  size_t sum = 0;
  for (Node* node = free_list; node != NULL; node = node->next) {
    sum += sizeof(Node) + node->size;
  }
  return sum;
}
