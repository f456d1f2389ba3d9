/* Block contents that depend on a key and on each byte's position, so that bytes from another
 * block, or from elsewhere in the same one, do not pass for the right ones. */
#ifndef PETAL_TESTS_SUPPORT_PATTERN_H
#define PETAL_TESTS_SUPPORT_PATTERN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Each covers the bytes of `block` from `start` up to `end`. */
void pattern_write(void *block, size_t start, size_t end, uint64_t key);
bool pattern_holds(const void *block, size_t start, size_t end, uint64_t key);

/* Looks only where a neighbour's header or contents would land first. */
bool pattern_holds_at_edges(const void *block, size_t size, uint64_t key);

bool all_bytes_are(const void *bytes, size_t count, unsigned char value);

#endif
