/* A malloc that never reuses memory, so that its footprint is known: the sum of all requests, each
 * rounded up to 16 and given a 16-byte header. TOY_FAULT names a way for it to go wrong. */
#define _GNU_SOURCE
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#ifndef TOY_PREFIX
#define TOY_PREFIX
#endif
#define PASTE(prefix, name) prefix##name
#define PREFIXED(prefix, name) PASTE(prefix, name)
#define TOY(name) PREFIXED(TOY_PREFIX, name)

enum { HEADER_BYTES = 16, POOL_BYTES = 256 << 20 };

static bool has_fault(const char *name)
{
    const char *fault = getenv("TOY_FAULT");
    return fault != NULL && strcmp(fault, name) == 0;
}

static void *take(size_t size, size_t alignment)
{
    static char *pool;
    static size_t used;
    if (pool == NULL) {
        pool = mmap(NULL, POOL_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        madvise(pool, POOL_BYTES, MADV_NOHUGEPAGE);
    }
    const size_t start = (used + HEADER_BYTES + alignment - 1) / alignment * alignment;
    if (pool == MAP_FAILED || size > POOL_BYTES - start || has_fault("refuse")) {
        return NULL;
    }
    if (has_fault("crash")) {
        static const char words[] = "=====\nthe toy broke\n";
        _exit(write(STDERR_FILENO, words, sizeof words - 1) > 0 ? EXIT_FAILURE : EXIT_SUCCESS);
    }
    used = start + size - (has_fault("overlap") ? HEADER_BYTES : 0);
    memcpy(pool + start - HEADER_BYTES, &size, sizeof size);
    return pool + start;
}

void *TOY(malloc)(size_t size)
{
    return take(size, HEADER_BYTES);
}

void TOY(free)(void *ptr)
{
    (void)ptr;
}

void *TOY(calloc)(size_t nmemb, size_t size)
{
    char *block = take(nmemb * size, HEADER_BYTES);
    if (block != NULL && has_fault("dirty")) {
        block[nmemb * size - 1] = 1;
    }
    return block;
}

void *TOY(realloc)(void *ptr, size_t size)
{
    void *block = take(size, HEADER_BYTES);
    if (block != NULL && ptr != NULL) {
        size_t kept = 0;
        memcpy(&kept, (char *)ptr - HEADER_BYTES, sizeof kept);
        kept = kept < size ? kept : size;
        memcpy(block, ptr, has_fault("short-copy") ? kept - 1 : kept);
    }
    return block;
}

int TOY(posix_memalign)(void **memptr, size_t alignment, size_t size)
{
    char *block = take(size + HEADER_BYTES, alignment);
    *memptr = block != NULL && has_fault("misalign") ? block + HEADER_BYTES : block;
    return block != NULL ? 0 : ENOMEM;
}
