/* C++'s operator new and operator delete, written in C under their mangled names so that the
 * library needs no C++ runtime.
 *
 * A program may replace only the plain forms, and count on the others to call them. So the array
 * and sized forms here do call them, through the dynamic linker. The nothrow forms are left to the
 * runtime, whose versions do the same and can catch an exception. */
#define _GNU_SOURCE
#include "preload/malloc/blocks.h"
#include "preload/malloc/message.h"

#include <dlfcn.h>
#include <string.h>

#define NEW "_Znwm"
#define NEW_ALIGNED "_ZnwmSt11align_val_t"

EXPORTED void *new_object(size_t size) __asm__(NEW);
EXPORTED void *new_array(size_t size) __asm__("_Znam");
EXPORTED void *new_aligned_object(size_t size, size_t alignment) __asm__(NEW_ALIGNED);
EXPORTED void *new_aligned_array(size_t size, size_t alignment) __asm__("_ZnamSt11align_val_t");

EXPORTED void delete_object(void *block) __asm__("_ZdlPv");
EXPORTED void delete_array(void *block) __asm__("_ZdaPv");
EXPORTED void delete_sized_object(void *block, size_t size) __asm__("_ZdlPvm");
EXPORTED void delete_sized_array(void *block, size_t size) __asm__("_ZdaPvm");
EXPORTED void delete_aligned_object(void *block, size_t alignment) __asm__("_ZdlPvSt11align_val_t");
EXPORTED void delete_aligned_array(void *block, size_t alignment) __asm__("_ZdaPvSt11align_val_t");
EXPORTED void delete_sized_aligned_object(void *block, size_t size,
                                          size_t alignment) __asm__("_ZdlPvmSt11align_val_t");
EXPORTED void delete_sized_aligned_array(void *block, size_t size,
                                         size_t alignment) __asm__("_ZdaPvmSt11align_val_t");

static void *find_in_library(const char *path, const char *name)
{
    void *library = dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
    if (library == NULL) {
        return NULL;
    }
    void *found = dlsym(library, name);
    dlclose(library);
    return found;
}

/* When memory runs out, the C++ runtime's own operator takes over: it tries malloc again, calls
 * the new-handler and throws std::bad_alloc. A runtime that came in with a plugin is not in the
 * global scope, so it is sought among the caller's dependencies and then by name. */
static void *find_runtime_operator(const char *name, const void *caller, size_t size)
{
    void *found = dlsym(RTLD_NEXT, name);
    Dl_info calling;
    if (found == NULL && dladdr(caller, &calling) != 0) {
        found = find_in_library(calling.dli_fname, name);
    }
    static const char *const runtimes[] = {"libstdc++.so.6", "libc++.so.1"};
    for (size_t i = 0; found == NULL && i < COUNT_OF(runtimes); i++) {
        found = find_in_library(runtimes[i], name);
    }
    if (found == NULL) {
        stop_program("operator new", size, "out of memory, with no C++ runtime to throw bad_alloc");
    }
    return found;
}

static __attribute__((noinline)) void *new_slowly(size_t size, const void *caller)
{
    void *block = block_allocate_slowly(size);
    if (block != NULL) {
        return block;
    }
    void *(*runtime_new)(size_t) = NULL;
    const void *found = find_runtime_operator(NEW, caller, size);
    memcpy(&runtime_new, &found, sizeof found);
    return runtime_new(size);
}

void *new_object(size_t size)
{
    void *block = block_try_allocate(size);
    return block != NULL ? block : new_slowly(size, __builtin_return_address(0));
}

void *new_aligned_object(size_t size, size_t alignment)
{
    void *block = block_allocate_aligned(alignment, size);
    if (block != NULL) {
        return block;
    }
    void *(*runtime_new)(size_t, size_t) = NULL;
    const void *found = find_runtime_operator(NEW_ALIGNED, __builtin_return_address(0), size);
    memcpy(&runtime_new, &found, sizeof found);
    return runtime_new(size, alignment);
}

void *new_array(size_t size)
{
    return new_object(size);
}

void *new_aligned_array(size_t size, size_t alignment)
{
    return new_aligned_object(size, alignment);
}

void delete_object(void *block)
{
    block_free(block);
}

void delete_array(void *block)
{
    delete_object(block);
}

void delete_sized_object(void *block, size_t size)
{
    (void)size;
    delete_object(block);
}

void delete_sized_array(void *block, size_t size)
{
    (void)size;
    delete_array(block);
}

void delete_aligned_object(void *block, size_t alignment)
{
    (void)alignment;
    block_free(block);
}

void delete_aligned_array(void *block, size_t alignment)
{
    delete_aligned_object(block, alignment);
}

void delete_sized_aligned_object(void *block, size_t size, size_t alignment)
{
    (void)size;
    delete_aligned_object(block, alignment);
}

void delete_sized_aligned_array(void *block, size_t size, size_t alignment)
{
    (void)size;
    delete_aligned_array(block, alignment);
}
