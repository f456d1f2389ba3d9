/* All that the library remembers of a thread. It is the same few words however many heaps the
 * thread uses, and needs neither setting up nor a destructor. */
#ifndef PETAL_HANDLES_SYS_THIS_THREAD_H
#define PETAL_HANDLES_SYS_THIS_THREAD_H

#include "handles/sys/tls.h"

#include <stdint.h>

/* Each thread-safe heap has one of so many tags. */
enum { HEAP_TAGS = 16 };

/* A callback for a full heap that has yet to return. */
typedef struct eviction {
    const void *heap;
    const struct eviction *outer;
} eviction;

/* What belongs to whoever makes calls: a single-owner heap has one of these, and each thread has
 * one for all thread-safe heaps. */
typedef struct caller {
    const void *failed_heap;
    int last_error;
    const eviction *evictions;
} caller;

/* What a thread's fast paths need of the shared heap that it last entered, if it keeps a cache
 * there (guard.h). The pointers outlive the heap, but no later heap has its name. */
typedef struct seat {
    uintptr_t heap_name; /* the rest is good only for the heap that publishes this as its user */
    struct cache_guard *guard;
    struct cache *cache;
    const uint8_t *homes; /* of the table's runs */
    uint32_t floor;       /* entries at higher positions are in those runs */
    uint32_t home;        /* the number of its cache */
} seat;

/* Its address names a thread. A later thread may get the address of one that has ended, and then
 * inherits its caches. */
typedef struct thread_state {
    caller caller;
    seat seat;
    uint8_t numbers[HEAP_TAGS]; /* of the cache that it tries first, in the heaps with each tag */
    uintptr_t turned_away;      /* the name of the last heap in which it found every cache kept */
} thread_state;

#ifdef PETAL_BARE
extern thread_state this_thread;
#else
extern __attribute__((visibility("hidden"))) _Thread_local thread_state this_thread STATIC_TLS;
#endif

#endif
