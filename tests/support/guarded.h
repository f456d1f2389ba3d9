/* A buffer between two guard pages. It is full of junk, and so are the margins that separate it
 * from the guards. */
#ifndef PETAL_TESTS_SUPPORT_GUARDED_H
#define PETAL_TESTS_SUPPORT_GUARDED_H

#include <stdbool.h>
#include <stddef.h>

typedef struct guarded_buffer {
    char *bytes;
    size_t size;
    char *mapping;
    size_t mapping_size;
} guarded_buffer;

/* The buffer starts `offset` bytes after the first guard. Exits if there is no memory. */
guarded_buffer guarded_map(size_t size, size_t offset);

bool guarded_margins_intact(const guarded_buffer *buffer);

void guarded_unmap(const guarded_buffer *buffer);

size_t system_page_bytes(void);

#endif
