#define _POSIX_C_SOURCE 200809L
#include "bench/petal/command/options.h"

#include "bench/petal/replay/comparison.h"
#include "handles/settings/parse.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

static const char too_many[] = "a shorter list";

static bool parse_count(const char *text, uint64_t least, uint64_t most, uint64_t *count)
{
    enum { DECIMAL = 10 };
    char *end = NULL;
    errno = 0;
    *count = strtoull(text, &end, DECIMAL);
    return isdigit((unsigned char)*text) && *end == '\0' && errno == 0 && *count >= least &&
           *count <= most;
}

static const char *read_only(request *request, const char *value)
{
    for (size_t i = 0; i < KNOWN_ALLOCATORS; i++) {
        if (strcasecmp(value, known_allocators[i].name) == 0) {
            request->chosen[i] = true;
            return NULL;
        }
    }
    return "petal, petal-adaptive, petal-malloc, jemalloc, jemalloc-purge, glibc, mimalloc or "
           "tcmalloc";
}

static const char *read_allocator(request *request, const char *value)
{
    const size_t name_length = strcspn(value, "=");
    if (name_length == 0 || value[name_length] == '\0' || value[name_length + 1] == '\0') {
        return "NAME=PATH.so (--only chooses among the known allocators)";
    }
    allocator added = {.kind = ALLOCATOR_PRELOADED, .library = value + name_length + 1};
    added.is_path = strchr(added.library, '/') != NULL || access(added.library, F_OK) == 0;
    for (size_t i = 0; i < name_length; i++) {
        if (i + 1 == sizeof added.name || iscntrl((unsigned char)value[i])) {
            return "a short name on one line";
        }
        added.name[i] = value[i];
    }
    for (size_t i = 0; i < request->added_count; i++) {
        if (strcmp(request->added[i].name, added.name) == 0) {
            return "a name that is not taken";
        }
    }
    if (request->added_count == MAX_ALLOCATORS) {
        return too_many;
    }
    request->added[request->added_count++] = added;
    return NULL;
}

static const char *read_policy(request *request, const char *value)
{
    if (request->policy_count == MAX_ALLOCATORS) {
        return too_many;
    }
    return parse_policy(value, &request->policies[request->policy_count++])
               ? NULL
               : "deferred, eager, eager-deterministic, bounded or slide";
}

static const char *read_epsilon(request *request, const char *value)
{
    if (request->epsilon_count == MAX_ALLOCATORS) {
        return too_many;
    }
    return parse_epsilon(value, &request->epsilons[request->epsilon_count++])
               ? NULL
               : "a share from 1/1048576 to 1/2, such as 1/32, 0.03 or 3%";
}

static const char *read_capacity(request *request, const char *value)
{
    const bool valid = parse_bytes(value, &request->capacity) &&
                       request->capacity >= PETAL_MIN_CAPACITY &&
                       request->capacity <= PETAL_MAX_CAPACITY;
    return valid ? NULL : "a size from 16K to 64G";
}

static const char *read_pin_every(request *request, const char *value)
{
    uint64_t blocks = 0;
    const bool valid = parse_count(value, 1, UINT32_MAX, &blocks);
    request->pin_every = (uint32_t)blocks;
    return valid ? NULL : "a number of blocks, from 1";
}

static const char *read_runs(request *request, const char *value)
{
    uint64_t runs = 0;
    const bool valid = parse_count(value, 0, MAX_TIMED_RUNS, &runs);
    request->runs = runs;
    return valid ? NULL : "a number from 0 to 100";
}

static const char *read_rounds(request *request, const char *value)
{
    return read_runs(request, value) == NULL && request->runs != 0 ? NULL
                                                                   : "a number from 1 to 100";
}

static const char *read_report(request *request, const char *value)
{
    request->report = value;
    return *value != '\0' ? NULL : "a file name";
}

static const char *read_no_sites(request *request, const char *value)
{
    (void)value;
    request->without_sites = true;
    return NULL;
}

static const char *choose_format(request *request, output_format format)
{
    const bool clashes = request->format != OUTPUT_TABLE && request->format != format;
    request->format = format;
    return clashes ? "either --json or --csv" : NULL;
}

static const char *read_json(request *request, const char *value)
{
    (void)value;
    return choose_format(request, OUTPUT_JSON);
}

static const char *read_csv(request *request, const char *value)
{
    (void)value;
    return choose_format(request, OUTPUT_CSV);
}

static const char *read_show_output(request *request, const char *value)
{
    (void)value;
    request->shows_output = true;
    return NULL;
}

static const char *read_cache_size(request *request, const char *value)
{
    uint64_t *bytes = &request->trace_options.cache_bytes;
    return parse_bytes(value, bytes) && *bytes > 0 ? NULL : "a size such as 64M";
}

static const char *read_key_column(request *request, const char *value)
{
    request->trace_options.key_column = value;
    return NULL;
}

static const char *read_size_column(request *request, const char *value)
{
    request->trace_options.size_column = value;
    return NULL;
}

static const char *read_scale(request *request, const char *value)
{
    enum { MAX_SCALE = 1000 };
    char *end = NULL;
    const double scale = strtod(value, &end);
    request->trace_options.scale = scale;
    return *end == '\0' && scale > 0 && scale <= MAX_SCALE ? NULL : "a number above 0, up to 1000";
}

static const char *read_seed(request *request, const char *value)
{
    return parse_count(value, 0, UINT64_MAX, &request->trace_options.seed) ? NULL
                                                                           : "a whole number";
}

enum { COMPARING = FOR_REPLAY | FOR_MEASURE, ALL = COMPARING | FOR_FIT };

const option_rule option_rules[OPTION_RULES] = {
    {"only", "LIST", COMPARING, read_only,
     "which of petal, petal-adaptive, petal-malloc, jemalloc,\n"
     "jemalloc-purge, glibc, mimalloc and tcmalloc to run"},
    {"only", "LIST", FOR_COMPARE, read_only,
     "which of petal-malloc, jemalloc, jemalloc-purge, glibc,\nmimalloc and tcmalloc to run"},
    {"allocator", "NAME=PATH", COMPARING | FOR_COMPARE, read_allocator,
     "also run the malloc in this shared library; may be repeated"},
    {"runs", "N", COMPARING, read_runs, "timed runs of each allocator; 0 measures memory alone"},
    {"runs", "N", FOR_COMPARE, read_rounds, "runs of the command on each allocator"},
    {"show-output", NULL, FOR_COMPARE, read_show_output,
     "show the command's output, on standard error"},
    {"policy", "LIST", ALL, read_policy,
     "for Petal's handles: deferred (the default), eager,\neager-deterministic, bounded or slide"},
    {"epsilon", "LIST", ALL, read_epsilon,
     "the share of memory that they may waste, as 1/32, 0.03 or 3%"},
    {"capacity", "SIZE", COMPARING, read_capacity,
     "their arena, as 512K or 2G; by default it is ample"},
    {"pin-every", "N", ALL, read_pin_every, "keep one of their blocks in N pinned while it lives"},
    {"report", "FILE", FOR_MEASURE | FOR_COMPARE, read_report,
     "where to write the report (petal-report.html)"},
    {"no-sites", NULL, FOR_MEASURE, read_no_sites,
     "record no stacks and rank no sites, which is faster"},
    {"json", NULL, ALL | FOR_COMPARE, read_json, "print JSON instead of a table"},
    {"csv", NULL, ALL | FOR_COMPARE, read_csv, "print CSV instead of a table"},
    {"cache-size", "SIZE", ALL, read_cache_size,
     "the LRU cache that cache requests are played through"},
    {"key-column", "NAME", ALL, read_key_column, "the column of keys, by name or by number from 1"},
    {"size-column", "NAME", ALL, read_size_column, "the column of sizes, likewise"},
    {"scale", "X", ALL, read_scale, "give a built-in workload X times its usual blocks"},
    {"seed", "N", ALL, read_seed, "for the random choices of a built-in workload and of Petal"},
};
