#include "preload/malloc/pool.h"

#include "preload/malloc/lock.h"
#include "preload/malloc/map.h"
#include "preload/malloc/message.h"
#include "preload/malloc/pages.h"

enum { POOL_COUNT = 32 };

typedef struct pool {
    _Alignas(CACHE_LINE_BYTES) lock guard;
    size_t taken_bytes;
    /* Slabs with some slots free and some taken. One that was full joins at the back, so that it
     * has time to empty before it is drawn on again. */
    span *open_slabs[CLASS_COUNT];
} pool;

static pool pools[POOL_COUNT];
static atomic_uint thread_counts[POOL_COUNT];

/* Two threads that race may pick the same pool, which costs only some waiting. */
unsigned pool_join(void)
{
    unsigned quietest = 0;
    for (unsigned index = 1; index < POOL_COUNT; index++) {
        if (thread_counts[index] < thread_counts[quietest]) {
            quietest = index;
        }
    }
    thread_counts[quietest]++;
    return quietest;
}

void pool_leave(unsigned pool_index)
{
    thread_counts[pool_index]--;
}

static span *new_slab(unsigned pool_index, unsigned size_class)
{
    span *slab = pages_take_slab(size_class);
    if (slab == NULL) {
        return NULL;
    }
    const size_t slots = slab->bytes / class_shapes[size_class].slot_bytes;
    slab->pool_index = (uint16_t)pool_index;
    slab->slots = slab->free_slots = (uint16_t)slots;
    for (size_t word = 0; word < SLAB_MAX_SLOTS / WORD_BITS; word++) {
        const size_t left = excess(slots, word * WORD_BITS);
        slab->free_bits[word] = left >= WORD_BITS ? UINT64_MAX : ((uint64_t)1 << left) - 1;
    }
    return slab;
}

static unsigned take_from_slab(span *slab, size_t slot_bytes, unsigned wanted, free_slot **slots)
{
    const unsigned count = (unsigned)min64(wanted, slab->free_slots);
    free_slot **end = slots + count;
    for (size_t word = 0; slots < end; word++) {
        char *first = slab->start + word * WORD_BITS * slot_bytes;
        uint64_t bits = slab->free_bits[word];
        for (; bits != 0 && slots < end; bits &= bits - 1) {
            *slots++ = (free_slot *)(first + (unsigned)__builtin_ctzll(bits) * slot_bytes);
        }
        slab->free_bits[word] = bits;
    }
    slab->free_slots = (uint16_t)(slab->free_slots - count);
    return count;
}

/* Adds the slab `fresh`, if there is one, and then takes what the open slabs can give. */
static unsigned take_slots(pool *from, unsigned size_class, span *fresh, unsigned wanted,
                           free_slot **slots)
{
    const size_t slot_bytes = class_shapes[size_class].slot_bytes;
    span **open = &from->open_slabs[size_class];
    unsigned count = 0;
    lock_acquire(&from->guard);
    if (fresh != NULL) {
        ring_append(open, fresh);
        *open = fresh;
    }
    while (count < wanted && *open != NULL) {
        count += take_from_slab(*open, slot_bytes, wanted - count, slots + count);
        if ((*open)->free_slots == 0) {
            ring_remove(open, *open);
        }
    }
    from->taken_bytes += count * slot_bytes;
    lock_release(&from->guard);
    return count;
}

unsigned pool_take(unsigned pool_index, unsigned size_class, unsigned wanted, free_slot **list)
{
    free_slot *slots[POOL_MAX_BATCH];
    unsigned count = take_slots(&pools[pool_index], size_class, NULL, wanted, slots);
    if (count == 0) {
        span *fresh = new_slab(pool_index, size_class);
        count = take_slots(&pools[pool_index], size_class, fresh, wanted, slots);
    }
    for (unsigned other = 0; count == 0 && other < POOL_COUNT; other++) {
        count = take_slots(&pools[other], size_class, NULL, wanted, slots);
    }
    /* Writing to the slots may fault, so it waits until the lock is released. */
    free_slot *next = NULL;
    for (unsigned index = count; index-- > 0;) {
        *slots[index] = (free_slot){next, free_mark(slots[index])};
        next = slots[index];
    }
    *list = next;
    return count;
}

/* One call of pool_give, as it works through its list. */
typedef struct delivery {
    unsigned size_class;
    free_slot *list;
    unsigned left;
    span *emptied; /* a ring of slabs for pages.c, once no lock is held */
} delivery;

/* Returns slots for as long as they lie in `slab`. False at one that was not taken. */
static bool give_to_slab(pool *home, span *slab, delivery *work)
{
    const class_shape shape = class_shapes[work->size_class];
    const uintptr_t start = (uintptr_t)slab->start;
    const size_t reach = (size_t)slab->slots * shape.slot_bytes;
    free_slot *slot = work->list;
    unsigned count = 0;
    for (; count < work->left && (uintptr_t)slot - start < reach; slot = slot->next, count++) {
        const unsigned index = slot_at((uint32_t)((uintptr_t)slot - start), shape.reciprocal);
        const uint64_t bit = (uint64_t)1 << (index % WORD_BITS);
        if ((slab->free_bits[index / WORD_BITS] & bit) != 0) {
            break;
        }
        slab->free_bits[index / WORD_BITS] |= bit;
    }
    if (count == 0) {
        return false;
    }
    work->list = slot;
    work->left -= count;
    home->taken_bytes -= (size_t)count * shape.slot_bytes;

    span **open = &home->open_slabs[work->size_class];
    if (slab->free_slots == 0) {
        ring_append(open, slab);
    }
    slab->free_slots = (uint16_t)(slab->free_slots + count);
    if (slab->free_slots == slab->slots) {
        ring_remove(open, slab);
        ring_append(&work->emptied, slab);
    }
    return true;
}

/* The slab of the next slot. NULL if the list has been overwritten and leads elsewhere. */
static span *next_slab(const delivery *work)
{
    return map_label(work->list).size_class == work->size_class ? map_span(work->list) : NULL;
}

/* Returns slots for as long as they belong to one pool. False at one that was not taken. */
static bool give_to_pool(delivery *work)
{
    span *slab = next_slab(work);
    if (slab == NULL) {
        return false;
    }
    pool *home = &pools[slab->pool_index];
    bool sound = true;
    lock_acquire(&home->guard);
    while (sound && slab != NULL && &pools[slab->pool_index] == home) {
        sound = give_to_slab(home, slab, work);
        slab = work->left > 0 ? next_slab(work) : NULL;
    }
    lock_release(&home->guard);
    return sound;
}

free_slot *pool_give(unsigned size_class, free_slot *list, unsigned count)
{
    delivery work = {.size_class = size_class, .list = list, .left = count};
    while (work.left > 0) {
        if (!give_to_pool(&work)) {
            stop_program("free", (uintptr_t)work.list,
                         "a block was freed twice, or written to after it was freed");
        }
    }
    while (work.emptied != NULL) {
        span *slab = work.emptied;
        ring_remove(&work.emptied, slab);
        pages_give_slab(slab);
    }
    return work.list;
}

size_t pool_taken_bytes(void)
{
    size_t bytes = 0;
    for (pool *each = pools; each < pools + POOL_COUNT; each++) {
        lock_acquire(&each->guard);
        bytes += each->taken_bytes;
        lock_release(&each->guard);
    }
    return bytes;
}

void pool_before_fork(void)
{
    for (pool *each = pools; each < pools + POOL_COUNT; each++) {
        lock_acquire(&each->guard);
    }
}

void pool_after_fork(void)
{
    for (pool *each = pools; each < pools + POOL_COUNT; each++) {
        lock_release(&each->guard);
    }
}
