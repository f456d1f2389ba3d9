/* The reader of recordings, on a stored file of each version. */
#define _DEFAULT_SOURCE
#include "preload/recorder/recording.h"
#include "tests/trace/expect.h"

#include <errno.h>
#include <zstd.h>

#define VERSION_1 "samples/version-1.petal"
#define VERSION_1_EVENTS                                                                           \
    "a0:5001 a1:10002z a2:5003 a3:10004 a4:5005/64 a5:5120/128 a6:5007/256 a7:5008/4096 "          \
    "a8:8192/4096 r0:500000 f1 f0 f2 f3 f4 f5 f6 f7 f8"

enum { FILE_BYTES = 4 * sizeof(recording_stage) };

typedef struct file {
    union {
        recording_header header;
        uint8_t bytes[FILE_BYTES];
    };
    size_t length;
} file;

static file stored;

static int load(void **state)
{
    (void)state;
    stored = (file){0};
    stored.length = load_file(VERSION_1, stored.bytes, FILE_BYTES);
    return 0;
}

static reading read_stored(void)
{
    return read_bytes(stored.bytes, stored.length, NULL);
}

static reading read_with_more(const char *record, size_t length)
{
    load(NULL);
    memcpy(stored.bytes + stored.length, record, length);
    stored.length += length;
    stored.header.length = stored.header.full_length = htole64(stored.length);
    return read_stored();
}

#define READ_WITH_MORE(record) read_with_more(record, sizeof(record) - 1)

TEST(version_1_is_still_read)
{
    const reading reading = read_named(VERSION_1, NULL);
    expect_events(reading, VERSION_1_EVENTS);
    assert_string_equal(reading.command, "./subject family");
}

TEST(a_recording_may_be_compressed)
{
    uint8_t packed[FILE_BYTES];
    const size_t length = ZSTD_compress(packed, sizeof packed, stored.bytes, stored.length, 1);
    expect_events(read_bytes(packed, length, NULL), VERSION_1_EVENTS);
}

TEST(a_cut_at_any_byte_gives_the_events_before_it)
{
    uint64_t delivered = 0;
    for (size_t length = 1; length < stored.length; length++) {
        const reading reading = read_bytes(stored.bytes, length, NULL);
        assert_string_equal(reading.error, "");
        expect_within(reading.warning, "truncated");
        assert_memory_equal(reading.events, VERSION_1_EVENTS, strlen(reading.events));
        assert_in_range(reading.delivered, delivered, delivered + 1);
        delivered = reading.delivered;
    }
    assert_int_equal(delivered, le64toh(stored.header.calls) - 1);
}

TEST(an_early_end_is_explained)
{
    stored.header.closed = false;
    expect_warning(read_stored(), VERSION_1_EVENTS, "truncated (the program was killed");
    stored.header.signal = 11;
    expect_warning(read_stored(), VERSION_1_EVENTS, "signal 11");
    stored.header.error = htole16(ENOSPC);
    expect_warning(read_stored(), VERSION_1_EVENTS, "No space left");
}

TEST(the_last_records_may_wait_in_the_stage)
{
    enum { STAGE_OFFSET = 2 * sizeof(recording_stage) };
    recording_stage stage = {.bytes = {RECORD_MALLOC, 0, 7, RECORD_MALLOC, 2, 9},
                             .place = stored.header.length};
    stored.header.full_length = htole64(stored.length + 3);
    stored.header.stage_offset = htole64(STAGE_OFFSET);
    stored.length = STAGE_OFFSET + sizeof stage;
    memcpy(stored.bytes + STAGE_OFFSET, &stage, sizeof stage);
    expect_events(read_stored(), VERSION_1_EVENTS " a8:7");
    stored.length--;
    expect_warning(read_stored(), VERSION_1_EVENTS, "truncated");
}

TEST(a_later_version_is_refused_by_number)
{
    stored.header.version = htole32(2);
    expect_error(read_stored(), "format version 2, and this petal reads only 1");
}

TEST(a_damaged_header_is_refused)
{
    stored.header.length = htole64(1);
    expect_error(read_stored(), "its length is impossible");
    stored.header.magic[strlen("?PETAL")] = '\n';
    expect_error(read_stored(), "copied as text");
}

TEST(a_damaged_record_is_refused)
{
    expect_events(READ_WITH_MORE("\2\0\7"), VERSION_1_EVENTS " a8:7");
    expect_error(READ_WITH_MORE("\0"), "is malformed");
    expect_error(READ_WITH_MORE("\7\0"), "is malformed");
    expect_error(READ_WITH_MORE("\2\0"), "is malformed");
    expect_error(READ_WITH_MORE("\4\0\1\100"), "is malformed");
    expect_error(READ_WITH_MORE("\1\377\177"), "is malformed");
    expect_error(READ_WITH_MORE("\6\377\377\377\377\377\377\377\377\377\2"), "is malformed");
    expect_error(READ_WITH_MORE("\2\0\377\377\377\377\377\377\377\377\377\1"), "limit of 64 GiB");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(version_1_is_still_read, load),
        cmocka_unit_test_setup(a_recording_may_be_compressed, load),
        cmocka_unit_test_setup(a_cut_at_any_byte_gives_the_events_before_it, load),
        cmocka_unit_test_setup(an_early_end_is_explained, load),
        cmocka_unit_test_setup(the_last_records_may_wait_in_the_stage, load),
        cmocka_unit_test_setup(a_later_version_is_refused_by_number, load),
        cmocka_unit_test_setup(a_damaged_header_is_refused, load),
        cmocka_unit_test_setup(a_damaged_record_is_refused, load),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
