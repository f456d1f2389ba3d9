/* Master pointers: what both adapters are built on.
 *
 * The old APIs want a handle that is the size of a pointer, outlives its block, and can be found
 * from the block's address. So each handle is the address of a master, a record that stays put.
 * All the masters are one pinned block. Being the heap's first, it lies at an end of the arena and
 * splits no free space.
 *
 * The masters are also a hash table keyed by their blocks' addresses. That is how the move callback
 * finds the master to patch, and how an address from the caller is checked without reading it. */
#ifndef PETAL_HANDLES_ADAPTERS_MASTERS_H
#define PETAL_HANDLES_ADAPTERS_MASTERS_H

#include <petal.h>

typedef uint32_t master_link; /* a master's index plus one; 0 is none */

typedef struct master {
    char *address;         /* first, so that a master is a Mac Handle; NULL while it is empty */
    petal_handle block;    /* 0 while it is empty */
    master_link next;      /* in its hash chain, or in the free list */
    master_link bucket;    /* master i lends this field to head chain i */
    uint32_t excess_bytes; /* past the size asked for: it shrank while pinned, or the size is 0 */
    uint16_t locks;        /* the adapter's own, like `state` */
    uint8_t state;
    bool in_use;
} master;

typedef struct masters {
    petal_heap *heap; /* NULL until it is opened */
    size_t capacity;
    master *table;
    uint32_t limit;
    uint32_t length;  /* the rest of the table has never been touched */
    uint32_t buckets; /* the greatest power of two within `length` */
    master_link free_list;
} masters;

/* Closes `masters` and opens it on a new heap. It must not be copied afterwards. */
petal_status masters_open(masters *masters, const petal_config *config, size_t max_handles);

/* Opens it with default settings unless it is open. False if that fails. */
bool masters_ensure_open(masters *masters);

void masters_close(masters *masters);

/* An empty master, or NULL if all are in use. Moves nothing. */
master *masters_take(masters *masters);

/* Takes back an empty master. */
void masters_release(masters *masters, master *master);

/* The master in use that `handle` points to, or NULL. Any value is safe. */
master *masters_by_handle(const masters *masters, const void *handle);

/* The master whose block starts at `address`, or NULL. Any value is safe. */
master *masters_by_address(const masters *masters, const void *address);

/* Gives an empty master a block from its heap. */
void master_adopt(masters *masters, master *master, petal_handle block);

/* Resizes the block, or gives an empty master one. Shrinking never fails. May move blocks. */
petal_status master_set_size(masters *masters, master *master, size_t size);

size_t master_size(const masters *masters, const master *master);

/* Frees the block, if there is one. It must not be pinned. May move blocks. */
void master_empty(masters *masters, master *master);

#endif
