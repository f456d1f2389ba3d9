#include "handles/watch.h"

#include <string.h>

#if __has_include(<valgrind/memcheck.h>)
#include <valgrind/memcheck.h>
#else
#define RUNNING_ON_VALGRIND 0
#define VALGRIND_MAKE_MEM_NOACCESS(address, bytes) 0
#define VALGRIND_MAKE_MEM_DEFINED(address, bytes) 0
#define VALGRIND_MAKE_MEM_UNDEFINED(address, bytes) 0
#define VALGRIND_GET_VBITS(address, bits, bytes) ((void)(address), (void)(bits), 0)
#define VALGRIND_DISABLE_ERROR_REPORTING
#define VALGRIND_ENABLE_ERROR_REPORTING
#endif

/* Null unless the program was built with AddressSanitizer. */
__attribute__((weak)) void __asan_poison_memory_region(const volatile void *address, size_t bytes);
__attribute__((weak)) void __asan_unpoison_memory_region(const volatile void *address,
                                                         size_t bytes);

/* Only Memcheck answers this request. Valgrind's profilers should see the heap as it
 * really runs. */
static bool under_memcheck(void)
{
    char probe = 0;
    char bits = 0;
    return RUNNING_ON_VALGRIND && VALGRIND_GET_VBITS(&probe, &bits, 1) != 0;
}

bool watch_is_on(void)
{
    return __asan_poison_memory_region != NULL || under_memcheck();
}

void watch_conceal(const void *address, size_t bytes)
{
    if (__asan_poison_memory_region != NULL) {
        __asan_poison_memory_region(address, bytes);
    }
    (void)VALGRIND_MAKE_MEM_NOACCESS(address, bytes);
}

void watch_expose(const void *address, size_t bytes)
{
    if (__asan_unpoison_memory_region != NULL) {
        __asan_unpoison_memory_region(address, bytes);
    }
    (void)VALGRIND_MAKE_MEM_DEFINED(address, bytes);
}

void watch_expose_blank(const void *address, size_t bytes)
{
    watch_expose(address, bytes);
    (void)VALGRIND_MAKE_MEM_UNDEFINED(address, bytes);
}

void watch_copy(void *to, const void *from, size_t bytes)
{
    watch_expose(from, bytes);
    watch_expose(to, bytes);
    memmove(to, from, bytes);
    watch_conceal(from, bytes);
    watch_conceal(to, bytes);
}

void watch_look_away(void)
{
    VALGRIND_DISABLE_ERROR_REPORTING;
}

void watch_resume(void)
{
    VALGRIND_ENABLE_ERROR_REPORTING;
}
