/* The door to the kernel. It goes around libc's mmap, clock_gettime and the rest, because another
 * preloaded library may wrap those and allocate, which would call malloc from inside malloc.
 * The tests swap kernel.c for a kernel with larger pages. */
#ifndef PETAL_PRELOAD_MALLOC_KERNEL_H
#define PETAL_PRELOAD_MALLOC_KERNEL_H

#include <stddef.h>

enum { KERNEL_MAX_ARGUMENTS = 6 };

typedef struct kernel_arguments {
    long at[KERNEL_MAX_ARGUMENTS];
} kernel_arguments;

/* Returns the call's result, or the negated error number. Leaves errno alone. */
long kernel_call(long number, kernel_arguments arguments);

size_t kernel_page_bytes(void);

#endif
