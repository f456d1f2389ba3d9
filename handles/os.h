/* All that a mapped heap asks of the operating system. */
#ifndef PETAL_HANDLES_OS_H
#define PETAL_HANDLES_OS_H

#include <stddef.h>

/* Zeros that cost nothing until they are touched, or NULL. */
void *os_map(size_t bytes);
void os_unmap(void *memory, size_t bytes);

size_t os_page_bytes(void);

/* Gives back the pages that lie wholly within [start, limit) and begin before `end`. They read as
 * zeros afterwards. */
void os_give_back(void *start, const void *end, const void *limit);

#endif
