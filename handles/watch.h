/* Tells AddressSanitizer or Valgrind which bytes of the arena the program may touch: those of live
 * blocks, and no others. The library needs no special build for this. It is never instrumented by
 * AddressSanitizer itself, and has Valgrind look away while it works. */
#ifndef PETAL_HANDLES_WATCH_H
#define PETAL_HANDLES_WATCH_H

#include <stdbool.h>
#include <stddef.h>

/* Whether either checker is running. The rest is called only if so. */
bool watch_is_on(void);

void watch_conceal(const void *address, size_t bytes);
void watch_expose(const void *address, size_t bytes);

/* Exposes bytes that have not been written yet. */
void watch_expose_blank(const void *address, size_t bytes);

/* A memmove that leaves both places concealed. A block is exposed again once it has arrived. */
void watch_copy(void *to, const void *from, size_t bytes);

/* These nest. */
void watch_look_away(void);
void watch_resume(void);

#endif
