#define _GNU_SOURCE
#include "preload/malloc/os.h"

#include "preload/malloc/kernel.h"

#include <errno.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>

#define CALL(number, ...) kernel_call(number, (kernel_arguments){{__VA_ARGS__}})

enum { MILLISECONDS_PER_SECOND = 1000, NANOSECONDS_PER_MILLISECOND = 1000000 };

size_t os_page_bytes(void)
{
    static atomic_size_t known;
    if (known == 0) {
        known = kernel_page_bytes();
    }
    return known;
}

static void *address_or_null(long result)
{
    return result < 0 ? NULL : (void *)result;
}

static bool advise(void *start, size_t bytes, int advice)
{
    return CALL(SYS_madvise, (long)start, (long)bytes, advice) == 0;
}

void *os_map(size_t bytes)
{
    return address_or_null(
        CALL(SYS_mmap, 0, (long)bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
}

void *os_map_small_pages(size_t bytes)
{
    void *start = os_map(bytes);
    if (start != NULL) {
        advise(start, bytes, MADV_NOHUGEPAGE);
    }
    return start;
}

void *os_remap(void *start, size_t bytes, size_t new_bytes)
{
    return address_or_null(
        CALL(SYS_mremap, (long)start, (long)bytes, (long)new_bytes, MREMAP_MAYMOVE));
}

bool os_unmap(void *start, size_t bytes)
{
    return CALL(SYS_munmap, (long)start, (long)bytes) == 0;
}

void os_release(void *start, size_t bytes)
{
    if (!advise(start, bytes, MADV_DONTNEED)) {
        memset(start, 0, bytes); /* locked memory cannot go back, but calloc counts on zeros */
    }
}

/* The advice is withdrawn at once. Left in place it would split the mapping, and would invite the
 * kernel to fill in again whatever part of the page is released later. */
bool os_fill_huge_page(char *start)
{
    if (!advise(start, OS_HUGE_PAGE_BYTES, MADV_HUGEPAGE)) {
        return false;
    }
    *(volatile char *)start = 0;
    advise(start, OS_HUGE_PAGE_BYTES, MADV_NOHUGEPAGE);
    return true;
}

uint64_t os_milliseconds(void)
{
    struct timespec now = {0};
    CALL(SYS_clock_gettime, CLOCK_MONOTONIC_COARSE, (long)&now);
    return (uint64_t)(now.tv_sec * MILLISECONDS_PER_SECOND +
                      now.tv_nsec / NANOSECONDS_PER_MILLISECOND);
}

void os_wait(atomic_uint *word, unsigned value)
{
    CALL(SYS_futex, (long)word, FUTEX_WAIT_PRIVATE, value);
}

void os_wake_one(atomic_uint *word)
{
    CALL(SYS_futex, (long)word, FUTEX_WAKE_PRIVATE, 1);
}

void os_write(int descriptor, const char *text, size_t length)
{
    while (length > 0) {
        const long written = CALL(SYS_write, descriptor, (long)text, (long)length);
        if (written > 0) {
            text += written;
            length -= (size_t)written;
        } else if (written != -EINTR) {
            return;
        }
    }
}
