#ifndef MY_MALLOC_H_
#define MY_MALLOC_H_

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

// First fit: the lowest hole that is large enough.
void* ff_malloc(size_t size);
void ff_free(void* ptr);

// Best fit: the lowest of the smallest holes that are large enough.
void* bf_malloc(size_t size);
void bf_free(void* ptr);

// Bytes taken from sbrk, and how many of them are free. Both count headers.
unsigned long get_data_segment_size(void);
unsigned long get_data_segment_free_space_size(void);

#ifdef __cplusplus
}
#endif

#endif  // MY_MALLOC_H_
