/* The Memory Manager's calls. A master's `state` is the byte of HGetState, and a locked block holds
 * one pin. */
#include <petal/mac.h>

#include "handles/adapters/masters.h"

#include <limits.h>
#include <string.h>

enum { STATE_MASK = kHandleIsResourceMask | kHandlePurgeableMask | kHandleLockedMask };

static masters zone;
static bool frozen;
static uint32_t purge_cursor;
static OSErr last_error;

/* ---- When blocks may move ---- */

/* Mac programs keep `*h` across DisposeHandle and EmptyHandle, where petal_free might move it. So
 * those two freeze the heap, and it stays frozen until a call that the Mac too lets move memory. */
static void forbid_moves(void)
{
    if (!frozen) {
        petal_freeze(zone.heap);
        frozen = true;
    }
}

static void allow_moves(void)
{
    if (frozen) {
        petal_thaw(zone.heap);
        frozen = false;
    }
}

/* ---- Helpers ---- */

/* The master of `handle`, empty or not. Sets the error code either way. */
static master *find_master(Handle handle)
{
    master *found = masters_by_handle(&zone, handle);
    last_error = (OSErr)(found != NULL ? noErr : handle == NULL ? nilHandleErr : memWZErr);
    return found;
}

static master *find_block(Handle handle)
{
    master *found = find_master(handle);
    if (found != NULL && found->address == NULL) {
        last_error = nilHandleErr;
        return NULL;
    }
    return found;
}

static master *find_unlocked(Handle handle)
{
    master *found = find_master(handle);
    if (found != NULL && (found->state & kHandleLockedMask) != 0) {
        last_error = memPurErr;
        return NULL;
    }
    return found;
}

static void set_state(master *master, unsigned state)
{
    if ((state & ~(unsigned)master->state & kHandleLockedMask) != 0) {
        petal_pin(zone.heap, master->block);
    } else if ((master->state & ~state & kHandleLockedMask) != 0) {
        petal_unpin(zone.heap, master->block);
    }
    master->state = (uint8_t)(state & STATE_MASK);
}

static void change_state(Handle handle, unsigned clear, unsigned set)
{
    master *found = find_block(handle);
    if (found != NULL) {
        set_state(found, (found->state & ~clear) | set);
    }
}

static void empty(master *master)
{
    set_state(master, 0);
    master_empty(&zone, master);
}

/* Empties the next purgeable block in turn, sparing the two that the current call works on. */
static bool purge_one(const master *target, const master *source)
{
    for (uint32_t tried = 0; tried < zone.length; tried++) {
        purge_cursor = (purge_cursor + 1) % zone.length;
        master *each = &zone.table[purge_cursor];
        const unsigned state = each->state & (kHandlePurgeableMask | kHandleLockedMask);
        if (state == kHandlePurgeableMask && each != target && each != source) {
            empty(each);
            return true;
        }
    }
    return false;
}

/* Sets the error code. `source`, which may be NULL, is about to be copied from. */
static bool set_size(master *target, Size size, const master *source)
{
    petal_status status = PETAL_ERROR_NO_ROOM;
    if (size >= 0 && (size_t)size <= zone.capacity) {
        allow_moves();
        do {
            status = master_set_size(&zone, target, (size_t)size);
        } while (status == PETAL_ERROR_NO_ROOM && purge_one(target, source));
    }
    last_error = status == PETAL_OK ? noErr : memFullErr;
    return status == PETAL_OK;
}

/* Writes `size` bytes at `offset`, where the block is made to end. If `bytes` is the start of a
 * block, as in PtrToHand(*h, ...), it is followed should that block move. */
static bool copy_to_end(master *target, Size offset, const void *bytes, Size size)
{
    if (size < 0 || size > LONG_MAX - offset) {
        last_error = memFullErr;
        return false;
    }
    const master *source = masters_by_address(&zone, bytes);
    if (!set_size(target, offset + size, source)) {
        return false;
    }
    if (size > 0) {
        memmove(target->address + offset, source != NULL ? source->address : bytes, (size_t)size);
    }
    return true;
}

/* A block of `size` bytes, copied from `bytes` unless that is NULL. Sets the error code. */
static Handle new_handle(const void *bytes, Size size)
{
    master *made = masters_ensure_open(&zone) ? masters_take(&zone) : NULL;
    if (made == NULL) {
        last_error = memFullErr;
        return NULL;
    }
    if (bytes != NULL ? copy_to_end(made, 0, bytes, size) : set_size(made, size, NULL)) {
        return &made->address;
    }
    masters_release(&zone, made);
    return NULL;
}

static Size as_size(uint64_t bytes)
{
    return bytes < LONG_MAX ? (Size)bytes : LONG_MAX;
}

/* ---- The heap ---- */

petal_status petal_mac_create(const petal_config *config, size_t max_handles)
{
    petal_mac_destroy();
    if (config != NULL && (config->flags & PETAL_THREAD_SAFE) != 0) {
        return PETAL_ERROR_BAD_FLAGS;
    }
    return masters_open(&zone, config, max_handles);
}

void petal_mac_destroy(void)
{
    masters_close(&zone);
    frozen = false;
    last_error = noErr;
}

petal_heap *petal_mac_heap(void)
{
    return zone.heap;
}

Size CompactMem(Size wanted)
{
    enum { STEP_BYTES = 1 << 20 };
    if (!masters_ensure_open(&zone)) {
        last_error = memFullErr;
        return 0;
    }
    last_error = noErr;
    allow_moves();
    for (bool more_to_do = true;;) {
        const Size available = as_size(petal_available(zone.heap));
        if (!more_to_do || (available >= wanted && wanted != maxSize)) {
            return available;
        }
        more_to_do = petal_compact(zone.heap, STEP_BYTES) > 0;
    }
}

long FreeMem(void)
{
    if (!masters_ensure_open(&zone)) {
        last_error = memFullErr;
        return 0;
    }
    last_error = noErr;
    petal_stats stats;
    petal_read_stats(zone.heap, &stats);
    return as_size(zone.capacity - stats.footprint_bytes + stats.hole_bytes + stats.retained_bytes);
}

OSErr MemError(void)
{
    return last_error;
}

/* ---- Blocks ---- */

Handle NewHandle(Size size)
{
    return new_handle(NULL, size);
}

Handle NewHandleClear(Size size)
{
    Handle made = NewHandle(size);
    if (made != NULL) {
        memset(*made, 0, (size_t)size);
    }
    return made;
}

void DisposeHandle(Handle handle)
{
    master *found = find_master(handle);
    if (found != NULL) {
        forbid_moves();
        empty(found);
        masters_release(&zone, found);
    }
}

void EmptyHandle(Handle handle)
{
    master *found = find_unlocked(handle);
    if (found != NULL) {
        forbid_moves();
        empty(found);
    }
}

/* Resizing rather than freeing first is what leaves the old block in place on a failure. */
void ReallocateHandle(Handle handle, Size size)
{
    master *found = find_unlocked(handle);
    if (found != NULL && set_size(found, size, NULL)) {
        set_state(found, 0);
    }
}

Handle RecoverHandle(Ptr address)
{
    master *found = masters_by_address(&zone, address);
    last_error = found != NULL ? noErr : memBCErr;
    return found != NULL ? &found->address : NULL;
}

Size GetHandleSize(Handle handle)
{
    const master *found = find_block(handle);
    return found != NULL ? (Size)master_size(&zone, found) : 0;
}

void SetHandleSize(Handle handle, Size size)
{
    master *found = find_block(handle);
    if (found != NULL) {
        set_size(found, size, NULL);
    }
}

/* ---- State ---- */

void HLock(Handle handle)
{
    change_state(handle, 0, kHandleLockedMask);
}

void HUnlock(Handle handle)
{
    change_state(handle, kHandleLockedMask, 0);
}

void HPurge(Handle handle)
{
    change_state(handle, 0, kHandlePurgeableMask);
}

void HNoPurge(Handle handle)
{
    change_state(handle, kHandlePurgeableMask, 0);
}

SInt8 HGetState(Handle handle)
{
    const master *found = find_block(handle);
    return (SInt8)(found != NULL ? found->state : last_error);
}

void HSetState(Handle handle, SInt8 state)
{
    change_state(handle, STATE_MASK, (uint8_t)state);
}

/* ---- Copies ---- */

OSErr HandToHand(Handle *handle)
{
    const master *found = find_block(handle != NULL ? *handle : NULL);
    if (handle != NULL && found != NULL) {
        Handle copy = new_handle(found->address, (Size)master_size(&zone, found));
        if (copy != NULL) {
            *handle = copy;
        }
    }
    return last_error;
}

OSErr PtrToHand(const void *source, Handle *copy, long size)
{
    last_error = nilHandleErr;
    if (copy != NULL) {
        *copy = source != NULL || size == 0 ? new_handle(source, size) : NULL;
    }
    return last_error;
}

OSErr PtrAndHand(const void *source, Handle handle, long size)
{
    master *found = find_block(handle);
    if (found != NULL && source != NULL) {
        copy_to_end(found, (Size)master_size(&zone, found), source, size);
    } else if (found != NULL && size != 0) {
        last_error = nilHandleErr;
    }
    return last_error;
}
