/* What PETAL_THREAD_SAFE adds. One lock guards the arena, and three kinds of call avoid it:
 *
 *   A spare   is taken from a lane or put there, under that lane's own lock.
 *   A pin     is one atomic change to the entry, followed by a look at the `stopped` flag.
 *   An unpin  is the same.
 *
 * Before anything moves, the mover raises `stopped` and takes every lane. It then reads each
 * entry's pins, while a pinner changes the entry and then reads the flag. So either the mover sees
 * the pin and leaves the block, or the pinner sees the flag and waits for the lock before it reads
 * the address. */
#ifndef PETAL_HANDLES_THREADS_H
#define PETAL_HANDLES_THREADS_H

#include "handles/entry.h"

typedef struct sharing sharing;

/* The room that threads_init needs, aligned to a cache line; 0 where there are no threads. */
size_t threads_bytes(void);
void threads_init(petal_heap *heap, void *memory);
void threads_destroy(petal_heap *heap);

struct caller *threads_caller(void);

/* Takes the lock and a lane. Fails if the calling thread already holds them. */
bool threads_enter(petal_heap *heap);
void threads_leave(petal_heap *heap);
void threads_stop_others(petal_heap *heap);

entry threads_load(const entry *place);
void threads_store(entry *place, entry value);
bool threads_replace(entry *place, entry old, entry value);

/* These give up, with 0, false or an idle entry, when the call needs the lock. */
petal_handle threads_take_spare(petal_heap *heap, size_t size, bool zeroed);
bool threads_put_spare(petal_heap *heap, petal_handle handle);
entry threads_glance(petal_heap *heap, petal_handle handle);

void *threads_pin(petal_heap *heap, petal_handle handle);
petal_status threads_unpin(petal_heap *heap, petal_handle handle);

/* What those two fall back on. */
void *pin_slowly(petal_heap *heap, petal_handle handle);
petal_status unpin_slowly(petal_heap *heap, petal_handle handle);

#endif
