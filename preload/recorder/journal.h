/* The calls of all threads, in one order. That order must agree with the allocator's own: a free is
 * noted before the address is given up, and an allocation after it is got. A realloc does both, so
 * the journal stays locked across it. */
#ifndef PETAL_PRELOAD_RECORDER_JOURNAL_H
#define PETAL_PRELOAD_RECORDER_JOURNAL_H

#include "preload/recorder/recording.h"

#include <stdbool.h>

/* No function here changes errno. */
void journal_alloc(record_tag tag, const void *address, size_t size, size_t alignment);
void journal_free(uintptr_t address);

/* False if nothing is being recorded, and then it is not locked. */
bool journal_lock(void);
void journal_unlock(void);

/* Needs the lock. `address` is what realloc returned, NULL included. */
void journal_realloc(uintptr_t old_address, const void *address, size_t size);

/* When a program starts, and in a forked child: opens the file now, while the process still has its
 * rights and whether or not it ever allocates. */
void journal_begin(void);

/* Notes that the program is exiting. Later calls are still recorded. */
void journal_close(void);

#endif
