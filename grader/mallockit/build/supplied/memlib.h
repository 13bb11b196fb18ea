/* The heap that an mm.c manages. */

#ifndef MEMLIB_H_
#define MEMLIB_H_

#include <stddef.h>
#include <stdint.h>
#include <unistd.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Grows the heap, and returns the new memory or (void *)-1. It cannot shrink.
 */
void* mem_sbrk(intptr_t step);

void* mem_heap_lo(void); /* the first byte */
void* mem_heap_hi(void); /* the last byte */
size_t mem_heapsize(void);
size_t mem_pagesize(void);

void* mem_memcpy(void* to, const void* from, size_t size);
void* mem_memset(void* to, int byte, size_t size);

/* A driver's calls. An allocator has no need of them. */
void mem_init(void);
void mem_deinit(void);
void mem_reset_brk(void);

#ifdef __cplusplus
}
#endif

#endif /* MEMLIB_H_ */
