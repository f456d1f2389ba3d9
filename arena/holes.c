#include "arena/holes.h"

enum { WORD_BITS = 64, GROUP_WORDS = 2, GROUP_BINS = GROUP_WORDS * WORD_BITS, HOLES_COMPARED = 6 };

/* In the granule after a hole's header. */
typedef struct __attribute__((may_alias)) hole_links {
    uint32_t next;
    uint32_t previous; /* stale in a bin's first hole, so that taking one touches no other */
} hole_links;

static hole_links *links_of(const hole_index *index, uint32_t hole)
{
    return (hole_links *)&index->granules[hole + 1];
}

/* A floating-point number, in effect: exact for short lengths, `precision` bits for the rest. */
static uint32_t bin_of(uint32_t length, unsigned precision)
{
    const unsigned shift = floor_log2(length | 1U << precision) - precision;
    return (shift << precision) + (length >> shift);
}

static size_t words_for(uint32_t bins)
{
    return (size_t)(bins / GROUP_BINS + 1) * GROUP_WORDS;
}

static bool group_is_empty(const hole_index *index, uint32_t bin)
{
    const uint64_t *words = &index->filled[(size_t)(bin / GROUP_BINS) * GROUP_WORDS];
    return (words[0] | words[1]) == 0;
}

size_t holes_index_bytes(uint32_t longest, unsigned precision)
{
    const uint32_t bins = bin_of(longest, precision) + 1;
    return words_for(bins) * sizeof(uint64_t) + bins * sizeof(uint32_t);
}

void holes_init(hole_index *index, void *memory, extent *granules, uint32_t longest,
                unsigned precision)
{
    const uint32_t bins = bin_of(longest, precision) + 1;
    uint64_t *filled = memory;
    *index =
        (hole_index){granules, (uint32_t *)(filled + words_for(bins)), filled, 0, bins, precision};
    for (size_t word = 0; word < words_for(bins); word++) {
        filled[word] = 0;
    }
    for (uint32_t bin = 0; bin < bins; bin++) {
        index->first[bin] = NOWHERE;
    }
}

void holes_add(hole_index *index, uint32_t hole)
{
    const uint32_t length = index->granules[hole].length;
    if (length < LEAST_LENGTH) {
        return;
    }
    const uint32_t bin = bin_of(length, index->precision);
    const uint32_t next = index->first[bin];
    *links_of(index, hole) = (hole_links){.next = next, .previous = NOWHERE};
    if (next != NOWHERE) {
        links_of(index, next)->previous = hole;
    }
    index->first[bin] = hole;
    index->filled[bin / WORD_BITS] |= (uint64_t)1 << bin % WORD_BITS;
    index->summary |= (uint64_t)1 << bin / GROUP_BINS;
}

void holes_remove(hole_index *index, uint32_t hole)
{
    const uint32_t length = index->granules[hole].length;
    if (length < LEAST_LENGTH) {
        return;
    }
    const hole_links links = *links_of(index, hole);
    const uint32_t bin = bin_of(length, index->precision);
    if (index->first[bin] == hole) {
        index->first[bin] = links.next;
        index->filled[bin / WORD_BITS] ^= (uint64_t)(links.next == NOWHERE) << bin % WORD_BITS;
        index->summary ^= (uint64_t)group_is_empty(index, bin) << bin / GROUP_BINS;
        return;
    }
    links_of(index, links.previous)->next = links.next;
    if (links.next != NOWHERE) {
        links_of(index, links.next)->previous = links.previous;
    }
}

static void prefetch_links(const hole_index *index, uint32_t hole)
{
    __builtin_prefetch(links_of(index, hole == NOWHERE ? 0 : hole));
}

void holes_prefetch_add(const hole_index *index, uint32_t length)
{
    prefetch_links(index, index->first[bin_of(length, index->precision)]);
}

void holes_prefetch_remove(const hole_index *index, uint32_t hole)
{
    if (index->granules[hole].length >= LEAST_LENGTH) {
        prefetch_links(index, links_of(index, hole)->next);
        prefetch_links(index, links_of(index, hole)->previous);
    }
}

/* The first hole of the first filled bin at or after `bin`. */
static uint32_t first_from(const hole_index *index, uint32_t bin)
{
    size_t word = bin / WORD_BITS;
    uint64_t found = index->filled[word] & UINT64_MAX << bin % WORD_BITS;
    if (found == 0 && word % GROUP_WORDS == 0) {
        found = index->filled[++word];
    }
    if (found == 0) {
        const uint64_t groups = index->summary & UINT64_MAX << (bin / GROUP_BINS + 1);
        if (groups == 0) {
            return NOWHERE;
        }
        word = (size_t)__builtin_ctzll(groups) * GROUP_WORDS;
        word += index->filled[word] == 0;
        found = index->filled[word];
    }
    return index->first[word * WORD_BITS + (size_t)__builtin_ctzll(found)];
}

/* The first hole of the last filled bin before `bin`. */
static uint32_t first_below(const hole_index *index, uint32_t bin)
{
    uint64_t wanted = ((uint64_t)1 << bin % WORD_BITS) - 1;
    for (size_t word = bin / WORD_BITS + 1; word-- > 0;) {
        const uint64_t found = index->filled[word] & wanted;
        if (found != 0) {
            return index->first[word * WORD_BITS + floor_log2(found)];
        }
        wanted = UINT64_MAX;
    }
    return NOWHERE;
}

uint32_t holes_best_fit(const hole_index *index, uint32_t length)
{
    const uint32_t bin = bin_of(length, index->precision);
    if (bin >= index->bins) {
        return NOWHERE;
    }
    uint32_t hole = index->first[bin];
    for (int seen = 0; hole != NOWHERE && seen < HOLES_COMPARED; seen++) {
        if (index->granules[hole].length >= length) {
            return hole;
        }
        hole = links_of(index, hole)->next;
    }
    return first_from(index, bin + 1);
}

uint32_t holes_longest(const hole_index *index)
{
    return first_below(index, index->bins);
}

uint32_t holes_next_in_bin(const hole_index *index, uint32_t hole)
{
    return links_of(index, hole)->next;
}

uint32_t holes_next_shorter(const hole_index *index, uint32_t hole)
{
    const uint32_t next = links_of(index, hole)->next;
    if (next != NOWHERE) {
        return next;
    }
    return first_below(index, bin_of(index->granules[hole].length, index->precision));
}

bool holes_check(const hole_index *index, uint32_t top, uint32_t count)
{
    for (uint32_t bin = 0; bin < index->bins; bin++) {
        const bool filled = (index->filled[bin / WORD_BITS] >> bin % WORD_BITS & 1) != 0;
        const bool summarized = (index->summary >> bin / GROUP_BINS & 1) != 0;
        if (filled != (index->first[bin] != NOWHERE) || summarized == group_is_empty(index, bin)) {
            return false;
        }
        uint32_t previous = NOWHERE;
        for (uint32_t hole = index->first[bin]; hole != NOWHERE;) {
            if (count-- == 0 || hole >= top || index->granules[hole].kind != EXTENT_HOLE ||
                bin_of(index->granules[hole].length, index->precision) != bin ||
                (previous != NOWHERE && links_of(index, hole)->previous != previous)) {
                return false;
            }
            previous = hole;
            hole = links_of(index, hole)->next;
        }
    }
    return count == 0;
}
