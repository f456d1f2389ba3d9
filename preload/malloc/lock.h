/* A lock that needs no setting up: all zeros is unlocked. */
#ifndef PETAL_PRELOAD_MALLOC_LOCK_H
#define PETAL_PRELOAD_MALLOC_LOCK_H

#include <stdatomic.h>
#include <stdbool.h>

typedef struct lock {
    atomic_uint state;
} lock;

void lock_acquire(lock *wanted);
void lock_release(lock *held);

/* A thread that forks holds every lock, and other libraries' fork handlers may allocate on that
 * thread meanwhile. While this is set, its acquires and releases do nothing. */
void lock_set_holding_all(bool holding);

#endif
