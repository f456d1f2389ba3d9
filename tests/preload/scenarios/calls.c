/* Each function of the malloc family, at its edges. */
#define _GNU_SOURCE
#include "tests/preload/scenarios/scenario.h"

#include <dlfcn.h>
#include <errno.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const size_t sizes[] = {1,        15,       16,           17,        255,     257,     4096,
                               10 * KIB, 64 * KIB, 64 * KIB + 1, 200 * KIB, 1 * MIB, 33 * MIB};
static const size_t impossible[] = {SIZE_MAX,         SIZE_MAX - 15, SIZE_MAX - 4095,
                                    SIZE_MAX / 2 + 1, SIZE_MAX / 2,  (size_t)1 << 60};

#define SHOW(call) (errno = 0, show(#call, call))

static void show(const char *call, void *block)
{
    printf("%s: %s, errno %d\n", call, block != NULL ? "a block" : "NULL", errno);
    free(block);
}

static void show_posix_memalign(size_t alignment, size_t size)
{
    void *block = NULL;
    const int error = posix_memalign(&block, alignment, size);
    printf("posix_memalign(%zu, %zu): %d, %s\n", alignment, size, error, block ? "set" : "unset");
    free(block);
}

static void size_zero(void)
{
    const size_t zero = opaque_size(0);
    SHOW(malloc(zero));
    SHOW(calloc(zero, SIZE_MAX / 2));
    SHOW(realloc(NULL, zero));
    SHOW(realloc(filled_block(1, 0), zero));
    SHOW(reallocarray(filled_block(MIB, 0), zero, 8));
    SHOW(memalign(MIB, zero));
    SHOW(aligned_alloc(64, zero));
    SHOW(valloc(zero));
    SHOW(pvalloc(zero));
    show_posix_memalign(64, zero);
    void *first = malloc(zero);
    void *second = malloc(zero);
    REQUIRE(first != second && malloc_usable_size(NULL) == 0);
    free(first);
    free(second);
    free(opaque(NULL));
}

static void overflow(void)
{
    for (size_t i = 0; i < COUNT_OF(impossible); i++) {
        const size_t size = opaque_size(impossible[i]);
        SHOW(malloc(size));
        SHOW(calloc(size, 1));
        SHOW(calloc(size, 16));
        SHOW(reallocarray(NULL, 16, size));
        SHOW(memalign(4096, size));
        SHOW(memalign(size, 1));
        SHOW(aligned_alloc(MIB, size));
        SHOW(valloc(size));
        SHOW(pvalloc(size));
        show_posix_memalign(64, size);
        show_posix_memalign(size, 1);
    }
}

static void failed_realloc(void)
{
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        void *block = filled_block(sizes[i], 7);
        for (size_t j = 0; j < COUNT_OF(impossible); j++) {
            SHOW(realloc(opaque(block), opaque_size(impossible[j])));
            SHOW(reallocarray(opaque(block), opaque_size(impossible[j]), 16));
        }
        REQUIRE(is_filled(block, sizes[i], 7));
        free(block);
    }
}

static void use_aligned(void *block, size_t alignment, size_t size)
{
    REQUIRE(block != NULL && (uintptr_t)opaque(block) % alignment == 0);
    const size_t usable = malloc_usable_size(block);
    REQUIRE(usable >= size);
    ((char *)opaque(block))[usable - 1] = 1;
    free(block);
}

static void alignment(void)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        const size_t size = sizes[i];
        for (size_t boundary = sizeof(void *); boundary <= 16 * MIB; boundary *= 2) {
            void *block = NULL;
            REQUIRE(posix_memalign(&block, boundary, size) == 0);
            use_aligned(memalign(boundary, size), boundary, size);
            use_aligned(aligned_alloc(boundary, size), boundary, size);
            use_aligned(block, boundary, size);
        }
        use_aligned(malloc(size), _Alignof(max_align_t), size);
        use_aligned(valloc(size), page, size);
        use_aligned(pvalloc(size), page, (size + page - 1) / page * page);
        use_aligned(memalign(opaque_size(48), size), 64, size);
    }
    for (size_t odd = 0; odd <= 24; odd++) {
        show_posix_memalign(odd, 8);
        SHOW(memalign(odd, 8));
        SHOW(aligned_alloc(odd, 8));
    }
}

static void contents(void)
{
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        for (size_t j = 0; j < COUNT_OF(sizes); j++) {
            const size_t kept = min64(sizes[i], sizes[j]);
            void *block = malloc(sizes[i]);
            REQUIRE(block != NULL);
            void *resized = realloc(memset(block, (int)j + 1, kept), sizes[j]);
            REQUIRE(resized != NULL && is_filled(resized, kept, (int)j + 1));
            free(resized);
        }
        free(filled_block(sizes[i], 9));
        void *zeroed = calloc(1, sizes[i]);
        REQUIRE(zeroed != NULL && is_filled(zeroed, sizes[i], 0));
        free(zeroed);
    }
}

static void errno_survives(void)
{
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        errno = EDOM;
        free(realloc(filled_block(sizes[i], 1), 2 * sizes[i]));
        REQUIRE(errno == EDOM);
    }
}

static size_t bytes_in_use(void)
{
    const struct mallinfo2 info = mallinfo2();
    return info.uordblks + info.hblkhd;
}

static void mallinfo_follows(void)
{
    exercise_malloc();
    const size_t slack = 4 * KIB;
    for (size_t size = 2 * slack; size < 64 * MIB; size *= 4) {
        const size_t before = bytes_in_use();
        void *block = filled_block(size, 1);
        REQUIRE(bytes_in_use() >= before + size);
        free(block);
        REQUIRE(bytes_in_use() < before + slack);
    }
}

static void find(const char *name, void *function_pointer)
{
    const void *found = dlsym(RTLD_DEFAULT, name);
    REQUIRE(found != NULL);
    memcpy(function_pointer, &found, sizeof found);
}

/* Not every glibc has these to link to. */
static void other_names(void)
{
    void (*sized)(void *, size_t) = NULL;
    void (*aligned_sized)(void *, size_t, size_t) = NULL;
    void *(*libc_malloc)(size_t) = NULL;
    void (*libc_free)(void *) = NULL;
    find("free_sized", &sized);
    find("free_aligned_sized", &aligned_sized);
    find("__libc_malloc", &libc_malloc);
    find("__libc_free", &libc_free);
    exercise_malloc();
    const size_t before = bytes_in_use();
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        sized(malloc(sizes[i]), sizes[i]);
        aligned_sized(aligned_alloc(256, sizes[i]), 256, sizes[i]);
        free(libc_malloc(sizes[i]));
        libc_free(malloc(sizes[i]));
    }
    sized(NULL, 0);
    REQUIRE(bytes_in_use() == before);
}

const scenario scenarios[] = {
    {"size-zero", size_zero},
    {"overflow", overflow},
    {"failed-realloc", failed_realloc},
    {"alignment", alignment},
    {"contents", contents},
    {"errno-survives", errno_survives},
    {"mallinfo-follows", mallinfo_follows},
    {"other-names", other_names},
    {NULL, NULL},
};
