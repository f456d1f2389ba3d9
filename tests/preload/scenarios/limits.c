/* The system says no. */
#define _GNU_SOURCE
#include "tests/preload/scenarios/scenario.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum { USUAL_MAX_MAPPINGS = 65530 };

typedef struct chain {
    struct chain *next;
} chain;

/* Allocates until it fails, frees it all, and returns how many bytes it got. */
static size_t exhaust(size_t block_bytes)
{
    chain *blocks = NULL;
    size_t total = 0;
    for (chain *added; (added = malloc(block_bytes)) != NULL; total += block_bytes) {
        REQUIRE(total < 256 * MIB); /* or no limit is in force */
        added->next = blocks;
        blocks = added;
    }
    REQUIRE(errno == ENOMEM);
    while (blocks != NULL) {
        chain *next = blocks->next;
        free(blocks);
        blocks = next;
    }
    return total;
}

/* Run under `ulimit -v`. What was freed at one size must serve every other. */
static void tight_address_space(void)
{
    static const size_t sizes[] = {64, 100 * KIB, 3000, MIB, 48, 3 * MIB, 40 * KIB};
    struct rlimit limit;
    REQUIRE(getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY);
    const size_t room = limit.rlim_cur - address_space_bytes();
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        REQUIRE(exhaust(sizes[i]) > room / 2);
    }
    free(filled_block(room / 2, 1));
}

static void every_mapping_fails(void)
{
    void *small = filled_block(100, 1);
    void *huge = filled_block(MIB, 2);
    struct rlimit limit;
    REQUIRE(getrlimit(RLIMIT_AS, &limit) == 0);
    REQUIRE(setrlimit(RLIMIT_AS, &(struct rlimit){0, limit.rlim_max}) == 0);

    REQUIRE(calloc(64, MIB) == NULL && errno == ENOMEM);
    REQUIRE(realloc(opaque(small), 64 * MIB) == NULL && is_filled(small, 100, 1));
    REQUIRE(realloc(opaque(huge), 64 * MIB) == NULL && is_filled(huge, MIB, 2));
    REQUIRE(exhaust(100) > 0);
    huge = realloc(huge, 10 * KIB);
    REQUIRE(huge != NULL && is_filled(huge, 10 * KIB, 2));

    REQUIRE(setrlimit(RLIMIT_AS, &limit) == 0);
    exercise_malloc();
    free(small);
    free(huge);
}

/* Frees every other block of many, trims, and checks the rest. Returns the mappings at the worst.
 */
static size_t fragment(size_t count, size_t block_bytes)
{
    size_t **blocks = calloc(count, sizeof *blocks);
    REQUIRE(blocks != NULL);
    for (size_t i = 0; i < count; i++) {
        blocks[i] = malloc(block_bytes);
        REQUIRE(blocks[i] != NULL);
        if (i % 64 <= 1) {
            *blocks[i] = i;
        }
    }
    for (size_t i = 0; i < count; i += 2) {
        free(blocks[i]);
    }
    malloc_trim(0);
    const size_t mappings = mapping_count();
    for (size_t i = 1; i < count; i += 2) {
        REQUIRE(i % 64 > 1 || *blocks[i] == i);
        free(blocks[i]);
    }
    free(blocks);
    return mappings;
}

/* With a mapping for each block or each hole, this would pass the kernel's limit. */
static void more_holes_than_mappings(void)
{
    REQUIRE(fragment(2 * USUAL_MAX_MAPPINGS + 2000, 260 * KIB) < USUAL_MAX_MAPPINGS / 16);
}

/* The program itself takes all but a few, by protecting every other page of one. */
static void few_mappings_left(void)
{
    enum { LEFT_FOR_MALLOC = 100 };
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    const size_t pages = 2 * USUAL_MAX_MAPPINGS;
    char *taken = mmap(NULL, pages * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(taken != MAP_FAILED);
    size_t end = 0;
    while (end < pages && mprotect(taken + end * page, page, PROT_READ) == 0) {
        end += 2;
    }
    REQUIRE(end > LEFT_FOR_MALLOC);
    REQUIRE(munmap(taken + (end - LEFT_FOR_MALLOC) * page,
                   (pages - end + LEFT_FOR_MALLOC) * page) == 0);
    fragment(4000, 260 * KIB);
    fragment(20000, 10 * KIB);
    exercise_malloc();
    munmap(taken, (end - LEFT_FOR_MALLOC) * page);
}

const scenario scenarios[] = {
    {"tight-address-space", tight_address_space},
    {"every-mapping-fails", every_mapping_fails},
    {"more-holes-than-mappings", more_holes_than_mappings},
    {"few-mappings-left", few_mappings_left},
    {NULL, NULL},
};
