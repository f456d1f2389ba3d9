#define _DEFAULT_SOURCE
#include "handles/os.h"

#include "arena/units.h"

#include <errno.h>
#include <sys/mman.h>
#include <unistd.h>

void *os_map(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) {
        return NULL;
    }
#ifdef MADV_NOHUGEPAGE
    /* One huge page ahead of the top would be more than the promise to shrink allows. */
    madvise(memory, bytes, MADV_NOHUGEPAGE);
#endif
    return memory;
}

void os_unmap(void *memory, size_t bytes)
{
    munmap(memory, bytes);
}

size_t os_page_bytes(void)
{
    return (size_t)sysconf(_SC_PAGESIZE);
}

void os_give_back(void *start, const void *end, const void *limit)
{
    const uintptr_t mask = os_page_bytes() - 1;
    const uintptr_t first = ((uintptr_t)start + mask) & ~mask;
    const uintptr_t last =
        (uintptr_t)min64(((uintptr_t)end + mask) & ~mask, (uintptr_t)limit & ~mask);
    if (first < last) {
        const int saved = errno;
        madvise((void *)first, last - first, MADV_DONTNEED);
        errno = saved;
    }
}
