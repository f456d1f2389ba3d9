/* Stands for the tracers, sandboxes and fake clocks that people preload. It wraps what an allocator
 * might call, and allocates in every wrapper, so an allocator that did call one would recurse. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */

/* Large enough to need every lock, and a new mapping the first time. */
static void allocate(void)
{
    free(calloc(1, 100));
    free(malloc((size_t)1 << 20));
}

static void find_next(const char *name, void *function_pointer)
{
    allocate();
    const void *found = dlsym(RTLD_NEXT, name);
    memcpy(function_pointer, &found, sizeof found);
}

void *mmap(void *start, size_t bytes, int protection, int flags, int file, off_t offset)
{
    void *(*next)(void *, size_t, int, int, int, off_t) = NULL;
    find_next("mmap", &next);
    return next(start, bytes, protection, flags, file, offset);
}

int munmap(void *start, size_t bytes)
{
    int (*next)(void *, size_t) = NULL;
    find_next("munmap", &next);
    return next(start, bytes);
}

int madvise(void *start, size_t bytes, int advice)
{
    int (*next)(void *, size_t, int) = NULL;
    find_next("madvise", &next);
    return next(start, bytes, advice);
}

int open(const char *path, int flags, ...)
{
    va_list rest;
    va_start(rest, flags);
    const mode_t mode = (flags & O_CREAT) != 0 ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    int (*next)(const char *, int, ...) = NULL;
    find_next("open", &next);
    return next(path, flags, mode);
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    int (*next)(clockid_t, struct timespec *) = NULL;
    find_next("clock_gettime", &next);
    return next(clock, now);
}

long sysconf(int name)
{
    long (*next)(int) = NULL;
    find_next("sysconf", &next);
    return next(name);
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

__attribute__((constructor)) static void start(void)
{
    allocate();
    pthread_atfork(allocate, allocate, allocate);
}
