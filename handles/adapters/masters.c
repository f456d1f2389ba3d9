#include "handles/adapters/masters.h"

enum { CAPACITY_PER_DEFAULT_HANDLE = 256, MOST_HANDLES = INT32_MAX };
#define DEFAULT_CAPACITY ((size_t)1 << (SIZE_MAX > UINT32_MAX ? 30 : 28))

/* ---- The hash table ---- */

static master *follow(const masters *masters, master_link link)
{
    return link == 0 ? NULL : &masters->table[link - 1];
}

static master_link link_to(const masters *masters, const master *master)
{
    return (master_link)(master - masters->table) + 1;
}

static master_link *chain_of(const masters *masters, const void *address)
{
    const uint64_t golden_ratio = 0x9e3779b97f4a7c15;
    const uint64_t hash = ((uintptr_t)address * golden_ratio) >> 32;
    return &masters->table[(hash * masters->buckets) >> 32].bucket;
}

static void enter(masters *masters, master *master)
{
    master_link *chain = chain_of(masters, master->address);
    master->next = *chain;
    *chain = link_to(masters, master);
}

static void withdraw(masters *masters, const master *master)
{
    master_link *link = chain_of(masters, master->address);
    while (follow(masters, *link) != master) {
        link = &follow(masters, *link)->next;
    }
    *link = master->next;
}

/* A master is in the hash table exactly while it has an address. */
static void set_address(masters *masters, master *master, void *address)
{
    if (master->address != NULL) {
        withdraw(masters, master);
    }
    master->address = address;
    if (address != NULL) {
        enter(masters, master);
    }
}

static void rehash(masters *masters)
{
    masters->buckets = masters->length;
    for (uint32_t i = 0; i < masters->length; i++) {
        masters->table[i].bucket = 0;
    }
    for (uint32_t i = 0; i < masters->length; i++) {
        if (masters->table[i].address != NULL) {
            enter(masters, &masters->table[i]);
        }
    }
}

static master *first_in_chain(const masters *masters, const void *address)
{
    return masters->buckets == 0 ? NULL : follow(masters, *chain_of(masters, address));
}

master *masters_by_address(const masters *masters, const void *address)
{
    master *each = first_in_chain(masters, address);
    while (each != NULL && each->address != address) {
        each = follow(masters, each->next);
    }
    return each;
}

/* In the middle of a rebuild two masters can hold one address, so the block tells them apart. A
 * block that is still being allocated has no master yet. */
static void follow_move(void *context, petal_handle block, void *from, void *to)
{
    masters *masters = context;
    master *each = first_in_chain(masters, from);
    while (each != NULL && each->block != block) {
        each = follow(masters, each->next);
    }
    if (each != NULL) {
        set_address(masters, each, to);
    }
}

/* ---- The heap ---- */

petal_status masters_open(masters *masters, const petal_config *config, size_t max_handles)
{
    masters_close(masters);
    if (config == NULL || config->on_move != NULL || config->on_full != NULL) {
        return PETAL_ERROR_BAD_CONFIG;
    }
    petal_config own = *config;
    own.flags &= ~(uint32_t)PETAL_THREAD_SAFE; /* an adapter that allows threads has its own lock */
    own.on_move = follow_move;
    own.context = masters;
    const petal_status status = petal_try_create(&own, &masters->heap);
    if (status != PETAL_OK) {
        return status;
    }

    const size_t limit = max_handles > 0 ? max_handles : own.capacity / CAPACITY_PER_DEFAULT_HANDLE;
    if (limit <= MOST_HANDLES && limit <= own.capacity / sizeof(master)) {
        petal_freeze(masters->heap); /* or PETAL_ALWAYS_MOVE would take it away from the end */
        const petal_handle table = petal_alloc(masters->heap, limit * sizeof(master));
        masters->table = petal_pin(masters->heap, table);
        petal_thaw(masters->heap);
    }
    if (masters->table == NULL) {
        masters_close(masters);
        return PETAL_ERROR_NO_ROOM;
    }
    masters->capacity = own.capacity;
    masters->limit = (uint32_t)limit;
    return PETAL_OK;
}

bool masters_ensure_open(masters *masters)
{
    static const petal_config defaults = {.capacity = DEFAULT_CAPACITY};
    return masters->heap != NULL || masters_open(masters, &defaults, 0) == PETAL_OK;
}

void masters_close(masters *masters)
{
    petal_destroy(masters->heap);
    *masters = (struct masters){0};
}

/* ---- Masters and their blocks ---- */

master *masters_take(masters *masters)
{
    master *taken = NULL;
    if (masters->free_list != 0) {
        taken = follow(masters, masters->free_list);
        masters->free_list = taken->next;
        *taken = (master){.bucket = taken->bucket, .in_use = true};
    } else if (masters->length < masters->limit) {
        taken = &masters->table[masters->length++];
        *taken = (master){.in_use = true};
        if (masters->length >= 2 * masters->buckets) {
            rehash(masters);
        }
    }
    return taken;
}

void masters_release(masters *masters, master *master)
{
    master->in_use = false;
    master->next = masters->free_list;
    masters->free_list = link_to(masters, master);
}

master *masters_by_handle(const masters *masters, const void *handle)
{
    const uintptr_t offset = (uintptr_t)handle - (uintptr_t)masters->table;
    const uintptr_t index = offset / sizeof(master);
    const bool valid =
        offset % sizeof(master) == 0 && index < masters->length && masters->table[index].in_use;
    return valid ? &masters->table[index] : NULL;
}

void master_adopt(masters *masters, master *master, petal_handle block)
{
    master->block = block;
    set_address(masters, master, petal_get(masters->heap, block));
}

static petal_status add_block(masters *masters, master *master, size_t size)
{
    const petal_handle block = petal_alloc(masters->heap, size);
    if (block == 0) {
        return petal_last_error(masters->heap);
    }
    master_adopt(masters, master, block);
    return PETAL_OK;
}

petal_status master_set_size(masters *masters, master *master, size_t size)
{
    /* Blocks of no bytes share one address, and a master must be found by its own. */
    const size_t wanted = size > 0 ? size : 1;
    const petal_status status = master->block != 0
                                    ? petal_resize(masters->heap, master->block, wanted)
                                    : add_block(masters, master, wanted);
    const size_t held = master->block != 0 ? petal_size(masters->heap, master->block) : 0;
    if (held < wanted || held - size > UINT32_MAX) {
        return status;
    }
    master->excess_bytes = (uint32_t)(held - size);
    return PETAL_OK;
}

size_t master_size(const masters *masters, const master *master)
{
    return master->block == 0 ? 0 : petal_size(masters->heap, master->block) - master->excess_bytes;
}

void master_empty(masters *masters, master *master)
{
    set_address(masters, master, NULL);
    petal_free(masters->heap, master->block);
    master->block = 0;
    master->excess_bytes = 0;
}
