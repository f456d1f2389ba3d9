/* The GlobalAlloc family. A moveable object's handle is its master, and a fixed one's is its
 * address. A block holds one pin while it is fixed or has any locks.
 *
 * Each public call takes the one mutex and hands over to a function that assumes it. */
#include <petal/win32.h>

#include "handles/adapters/masters.h"

#include <pthread.h>
#include <string.h>

enum { STATE_MOVEABLE, STATE_FIXED };

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static masters objects;
static _Thread_local DWORD last_error;

/* ---- With the mutex held ---- */

static void *fail(DWORD error)
{
    last_error = error;
    return NULL;
}

static bool is_fixed(const master *object)
{
    return object->state == STATE_FIXED;
}

static bool is_pinned(const master *object)
{
    return is_fixed(object) || object->locks > 0;
}

static HGLOBAL handle_of(master *object)
{
    return is_fixed(object) ? (HGLOBAL)object->address : (HGLOBAL)object;
}

/* NULL, with the error set, for a bad handle. */
static master *find(HGLOBAL handle)
{
    master *object = masters_by_handle(&objects, handle);
    if (object == NULL) {
        object = masters_by_address(&objects, handle);
    }
    return object != NULL && handle_of(object) == handle ? object : fail(ERROR_INVALID_HANDLE);
}

/* Grows a pinned block by copying it to a new one. Unpinning it for a resize would need less room,
 * but could move it and then fail, and a failure must leave the caller's pointer good. */
static petal_status relocate(master *object, size_t size)
{
    const petal_handle block = petal_alloc(objects.heap, size);
    if (block == 0) {
        return petal_last_error(objects.heap);
    }
    memcpy(petal_pin(objects.heap, block), object->address, master_size(&objects, object));
    petal_unpin(objects.heap, object->block);
    master_empty(&objects, object);
    master_adopt(&objects, object, block);
    return PETAL_OK;
}

static bool set_size(master *object, size_t size, UINT flags)
{
    const size_t old_size = master_size(&objects, object);
    petal_status status = master_set_size(&objects, object, size);
    if (status != PETAL_OK && size > old_size && is_pinned(object) &&
        (flags & GMEM_MOVEABLE) != 0) {
        status = relocate(object, size);
    }
    if (status == PETAL_OK && size > old_size && (flags & GMEM_ZEROINIT) != 0) {
        memset(object->address + old_size, 0, size - old_size);
    }
    return status == PETAL_OK;
}

static HGLOBAL allocate(UINT flags, size_t size)
{
    const bool moveable = (flags & GMEM_MOVEABLE) != 0;
    master *object = masters_ensure_open(&objects) ? masters_take(&objects) : NULL;
    if (object == NULL) {
        return fail(ERROR_NOT_ENOUGH_MEMORY);
    }
    if ((size > 0 || !moveable) && !set_size(object, size, flags)) {
        masters_release(&objects, object);
        return fail(ERROR_NOT_ENOUGH_MEMORY);
    }
    if (!moveable) {
        object->state = STATE_FIXED;
        petal_pin(objects.heap, object->block);
    }
    return handle_of(object);
}

static HGLOBAL reallocate(master *object, size_t size, UINT flags)
{
    if ((flags & GMEM_MODIFY) != 0) {
        if ((flags & GMEM_MOVEABLE) != 0 && is_fixed(object)) {
            object->state = STATE_MOVEABLE;
            petal_unpin(objects.heap, object->block);
        }
    } else if (size == 0 && !is_fixed(object)) {
        if (object->locks > 0) {
            return fail(ERROR_INVALID_PARAMETER);
        }
        master_empty(&objects, object);
    } else if (!set_size(object, size, flags)) {
        return fail(ERROR_NOT_ENOUGH_MEMORY);
    }
    return handle_of(object);
}

static void *lock(master *object)
{
    if (object->address == NULL) {
        return fail(ERROR_DISCARDED);
    }
    if (object->locks == UINT16_MAX) {
        return fail(ERROR_LOCK_FAILED);
    }
    if (!is_fixed(object) && object->locks++ == 0) {
        petal_pin(objects.heap, object->block);
    }
    return object->address;
}

static bool unlock(master *object)
{
    if (!is_pinned(object)) {
        last_error = ERROR_NOT_LOCKED;
    } else if (!is_fixed(object) && --object->locks == 0) {
        petal_unpin(objects.heap, object->block);
        last_error = NO_ERROR;
    }
    return is_pinned(object);
}

static UINT flags_of(const master *object)
{
    if (object->address == NULL) {
        return GMEM_DISCARDED;
    }
    return object->locks < GMEM_LOCKCOUNT ? object->locks : GMEM_LOCKCOUNT;
}

/* ---- The public calls ---- */

petal_status petal_win32_create(const petal_config *config, size_t max_handles)
{
    pthread_mutex_lock(&mutex);
    const petal_status status = masters_open(&objects, config, max_handles);
    pthread_mutex_unlock(&mutex);
    return status;
}

void petal_win32_destroy(void)
{
    pthread_mutex_lock(&mutex);
    masters_close(&objects);
    pthread_mutex_unlock(&mutex);
}

petal_heap *petal_win32_heap(void)
{
    pthread_mutex_lock(&mutex);
    petal_heap *heap = objects.heap;
    pthread_mutex_unlock(&mutex);
    return heap;
}

HGLOBAL GlobalAlloc(UINT flags, SIZE_T size)
{
    pthread_mutex_lock(&mutex);
    HGLOBAL handle = allocate(flags, size);
    pthread_mutex_unlock(&mutex);
    return handle;
}

HGLOBAL GlobalReAlloc(HGLOBAL handle, SIZE_T size, UINT flags)
{
    pthread_mutex_lock(&mutex);
    master *object = find(handle);
    HGLOBAL result = object != NULL ? reallocate(object, size, flags) : NULL;
    pthread_mutex_unlock(&mutex);
    return result;
}

HGLOBAL GlobalFree(HGLOBAL handle)
{
    if (handle == NULL) {
        return NULL;
    }
    pthread_mutex_lock(&mutex);
    master *object = find(handle);
    if (object != NULL) {
        if (is_pinned(object)) {
            petal_unpin(objects.heap, object->block);
        }
        master_empty(&objects, object);
        masters_release(&objects, object);
    }
    pthread_mutex_unlock(&mutex);
    return object != NULL ? NULL : handle;
}

LPVOID GlobalLock(HGLOBAL handle)
{
    pthread_mutex_lock(&mutex);
    master *object = find(handle);
    void *address = object != NULL ? lock(object) : NULL;
    pthread_mutex_unlock(&mutex);
    return address;
}

BOOL GlobalUnlock(HGLOBAL handle)
{
    pthread_mutex_lock(&mutex);
    master *object = find(handle);
    const bool still_locked = object != NULL && unlock(object);
    pthread_mutex_unlock(&mutex);
    return still_locked;
}

SIZE_T GlobalSize(HGLOBAL handle)
{
    pthread_mutex_lock(&mutex);
    const master *object = find(handle);
    const size_t size = object != NULL ? master_size(&objects, object) : 0;
    pthread_mutex_unlock(&mutex);
    return size;
}

UINT GlobalFlags(HGLOBAL handle)
{
    pthread_mutex_lock(&mutex);
    const master *object = find(handle);
    const UINT flags = object != NULL ? flags_of(object) : GMEM_INVALID_HANDLE;
    pthread_mutex_unlock(&mutex);
    return flags;
}

HGLOBAL GlobalHandle(LPCVOID address)
{
    pthread_mutex_lock(&mutex);
    master *object = masters_by_address(&objects, address);
    HGLOBAL handle = object != NULL ? handle_of(object) : fail(ERROR_INVALID_HANDLE);
    pthread_mutex_unlock(&mutex);
    return handle;
}

DWORD GetLastError(void)
{
    return last_error;
}

void SetLastError(DWORD error)
{
    last_error = error;
}
