/* Long traces, long lines and large blocks. */
#define _GNU_SOURCE
#include "tests/trace/expect.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#define REP "1\n1\n1\n1\n"

TEST(live_bytes_may_reach_the_limit_and_no_further)
{
    expect_events(read_text(REP "a 0 68719476736\nf 0\na 0 68719476735\na 1 1\n", NULL),
                  "a0:68719476736 f0 a0:68719476735 a1:1");
    expect_error(read_text(REP "a 0 68719476736\na 1 1\n", NULL), ":6: a block of 1 bytes takes");
    expect_error(read_text(REP "a 0 1\na 1 1\nr 0 68719476736\n", NULL), "limit of 64 GiB");
    expect_error(read_text(REP "a 0 1\na 1 18446744073709551615\n", NULL), "limit of 64 GiB");
}

static reading read_padded(const char *pattern, int width, uint64_t cache_bytes)
{
    char *text;
    assert_true(asprintf(&text, pattern, width, 5) > 0);
    const reading reading = read_text(text, &(reader){.options.cache_bytes = cache_bytes});
    free(text);
    return reading;
}

TEST(a_line_may_reach_the_limit_and_no_further)
{
    const int width = TRACE_MAX_LINE_BYTES - (int)strlen("a 0 ");
    expect_events(read_padded(REP "a 0 %*d\r\nf 0\n", width, 0), "a0:5 f0");
    expect_events(read_padded("key,size\n%0*d,123\n", width, 1000), "a0:123");
    expect_error(read_padded(REP "a 0 %*d\r\nf 0\n", width + 1, 0), ":5: the line is longer");
    expect_error(read_padded(REP "a 0 %*d", 100 * width, 0), "limit of 65536 bytes");
}

TEST(an_endless_file_that_is_no_trace_is_refused_at_once)
{
    expect_error(read_named("/dev/zero", NULL), "neither text nor a recording");
}

enum { LIVE_BLOCKS = 1000, MANY_BLOCKS = 100000 };

/* Each block has a new, huge ID, and outlives LIVE_BLOCKS others. */
static char *write_long_trace(bool as_requests)
{
    const unsigned long long stride = 99999999999973;
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    fputs(as_requests ? "key,size\n" : REP, out);
    for (unsigned i = 0; i < MANY_BLOCKS; i++) {
        if (!as_requests && i >= LIVE_BLOCKS) {
            fprintf(out, "f %llu\n", (i - LIVE_BLOCKS) * stride);
        }
        fprintf(out, as_requests ? "%llu,1\n" : "a %llu 1\n", i * stride);
    }
    fclose(out);
    return text;
}

typedef struct memory_watch {
    size_t events;
    size_t early_bytes;
    size_t late_bytes;
} memory_watch;

static void watch_memory(void *context, const trace_event *event, uint64_t old_size)
{
    (void)event;
    (void)old_size;
    memory_watch *watch = context;
    if (++watch->events % (10 * LIVE_BLOCKS) == 0) {
        const struct mallinfo2 info = mallinfo2();
        watch->late_bytes = info.uordblks + info.hblkhd;
        watch->early_bytes = watch->early_bytes != 0 ? watch->early_bytes : watch->late_bytes;
    }
}

TEST(memory_follows_live_blocks_and_not_length_or_ids)
{
    for (int as_requests = 0; as_requests <= 1; as_requests++) {
        char *text = write_long_trace(as_requests);
        memory_watch watch = {0};
        const reader reader = {
            .options.cache_bytes = LIVE_BLOCKS, .observe = watch_memory, .context = &watch};
        const reading reading = read_text(text, &reader);
        free(text);
        assert_int_equal(reading.delivered, 2 * MANY_BLOCKS - LIVE_BLOCKS);
        assert_int_equal(reading.peak_live_bytes, LIVE_BLOCKS);
        if (watch.early_bytes == 0) {
            skip(); /* a sanitizer's malloc keeps no count */
        }
        assert_int_equal(watch.late_bytes, watch.early_bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(live_bytes_may_reach_the_limit_and_no_further),
        cmocka_unit_test(a_line_may_reach_the_limit_and_no_further),
        cmocka_unit_test(an_endless_file_that_is_no_trace_is_refused_at_once),
        cmocka_unit_test(memory_follows_live_blocks_and_not_length_or_ids),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
