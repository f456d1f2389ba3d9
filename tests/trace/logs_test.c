/* What the logs of mtrace, valgrind and heaptrack mean, and what is said of a malformed one. */
#include "tests/trace/expect.h"

#include <stdio.h>

#define START "= Start\n"
#define HEAPTRACK "v 10400 3\nX ./shop\nI 1000 5e2931\n"

static reading plain(const char *text)
{
    return read_text(text, NULL);
}

TEST(mtrace_gives_allocations_resizes_and_frees)
{
    expect_events(plain(START "@ ./a:[0x1189] + 0x1000 0x10\n"
                              "@ /my dir/lib+.so:(f+1a)[0x7f00] + 0x2000 0\n"
                              "@ [0x11a0] < 0x1000\n@ [0x11a0] > 0x3000 0xff\n"
                              "- 0x2000\n- 0x3000\n= End\n"),
                  "a0:16 a1:0 r0:255 f1 f0");
}

TEST(mtrace_counts_but_leaves_out_calls_that_failed)
{
    const reading reading =
        plain(START "+ 0x10 0x1\n+ (nil) 0xffffffffffff\n! 0x10 0xffffffffff\n");
    expect_events(reading, "a0:1");
    assert_int_equal(reading.counted, 3);
}

TEST(mtrace_forgives_what_it_did_not_see)
{
    expect_warning(plain(START "- 0x10\n< 0x20\n> 0x30 0x8\n"), "a0:8", "before it began: 2 ");
    expect_events(plain("+ 0x10 0x1\n+ 0x10 0x2\n"), "a0:1 f0 a0:2");
    expect_events(plain("+ 0x10 0x1\n+ 0x20 0x2\n< 0x10\n> 0x20 0x3\n"), "a0:1 a1:2 f1 r0:3");
    expect_events(plain(START "+ 0x10 0x1\n" START "+ 0x20 0x2\n"), "a0:1 f0 a0:2");
}

TEST(cut_mtrace_is_read_up_to_the_cut)
{
    expect_warning(plain(START "+ 0x10 0x1\n@ ./a:[0x11"), "a0:1", "truncated");
    expect_warning(plain(START "+ 0x10 0x1\n+ 0x20"), "a0:1", "truncated");
    expect_warning(plain(START "+ 0x10 0x1\n+ 0x20 0x1"), "a0:1", "truncated");
    expect_warning(plain(START "+ 0x100 0x1\n- 0x10"), "a0:1", "truncated");
    expect_events(plain(START "+ 0x100 0x1\n- 0x100"), "a0:1 f0");
    expect_warning(plain(START "+ 0x10 0x1\n< 0x10\n"), "a0:1", "truncated");
}

TEST(malformed_mtrace_gets_its_line_and_cause)
{
    expect_error(plain(START "* 0x10\n"), ":2: unknown operation \"*\"");
    expect_error(plain(START "+ 0x10\n"), ":2: the size is missing");
    expect_error(plain(START "+ 0xzz 0x1\n"), ":2: the address \"0xzz\" is not a hexadecimal");
    expect_error(plain(START "> 0x10 0x1\n"), ":2: a realloc is");
    expect_error(plain(START "< 0x10\n- 0x10\n"), ":3: a realloc is");
}

/* A log whose first buffer of 512 bytes ends with `end`, and holds one block of 16 bytes. */
static reading after_a_buffer(const char *end, const char *rest)
{
    enum { BUFFER_BYTES = 512 };
    static const char call[] = ":[0x1] + 0x5010 0x10\n";
    char log[2 * BUFFER_BYTES];
    const int padding = (int)(BUFFER_BYTES - strlen(START "@ ") - strlen(call) - strlen(end));
    snprintf(log, sizeof log, START "@ %*s%s%s%s", padding, "./shop", call, end, rest);
    return plain(log);
}

TEST(mtrace_skips_the_lines_that_a_fork_tears)
{
    expect_warning(after_a_buffer("@ [0x1] + 0x50", "30 0x20\n30 0x20\n@ [0x1] - 0x5010\n"),
                   "a0:16 a1:32 f0", "forked, as line 4 shows");
    expect_warning(after_a_buffer("@ [0x1] + 0x50", "@ [0x1] - 0x5010\n"), "a0:16 f0", "forked");
    expect_warning(after_a_buffer("@ [0x1] < 0x5010\n", "@ [0x1] - 0x5010\n@ [0x1] - 0x5010\n"),
                   "a0:16 f0", "forked");
    expect_warning(after_a_buffer("@ ./sh", "\n"), "a0:16", "forked");
    expect_warning(after_a_buffer("@ ./sh", "x20\n"), "a0:16", "forked");
    expect_warning(after_a_buffer("@ [0x1] + (ni", "nd\n"), "a0:16", "forked");
    expect_error(after_a_buffer("", "out of memory\n"), ":3: unknown operation \"out\"");
    expect_error(after_a_buffer("", "@ [0x1] + 0x5030 lots\n"), ":3: the size \"lots\"");
}

TEST(mtrace_takes_no_size_from_two_lines)
{
    expect_warning(after_a_buffer("@ [0x1] + 0x5030 0x2", "55d0c8e1a\n"), "a0:16", "forked");
    expect_warning(after_a_buffer("", "0\n@ [0x1] + 0x5030 0x2c8e1a\n"), "a0:16", "forked");
    expect_warning(after_a_buffer("", "0\n@ [0x1] + 0x7f0000000010 0x200000\n"), "a0:16 a1:2097152",
                   "forked");
}

TEST(a_child_that_repeats_the_start_of_an_mtrace_is_no_second_run)
{
    expect_warning(plain(START "+ 0x10 0x1\n+ 0x20 0x2\n" START "+ 0x10 0x1\n"),
                   "a0:1 a1:2 f0 a0:1", "forked");
    expect_events(plain(START "+ 0x10 0x1\n= End\n" START "+ 0x10 0x1\n"), "a0:1 f0 a0:1");
    expect_warning(plain(START "+ 0x10 0x1\n+ 0x10 0x1\n"), "a0:1 f0 a0:1", "allocated twice");
}

TEST(valgrind_gives_each_kind_of_call_and_the_command)
{
    const reading reading = read_named("samples/small.valgrind", NULL);
    expect_events(reading, "a0:2040 a1:48z r0:4072 a2:128/64 f1 f2");
    assert_string_equal(reading.command, "./shop --open");
    assert_int_equal(reading.counted, 7);
    expect_events(plain("--00:00:00:01.804 7-- memalign(al 256, size 300) = 0x100\n"
                        "--00:00:00:01.805 7-- reallocarray(0x100,4,100) = 0x200\n"),
                  "a0:300/256 r0:400");
}

TEST(valgrind_follows_the_rules_of_realloc_in_old_and_new_versions)
{
    expect_events(plain("--7-- realloc(0x0,70)malloc(70) = 0x10\n"
                        "--7-- realloc(0x10,0)free(0x10)\n--7--  = 0\n"),
                  "a0:70 f0");
    expect_events(plain("--7-- realloc(0x0,70) = 0x10\n--7-- realloc(0x10,999) = 0x0\n"
                        "--7-- realloc(0x10,0) = 0x0\n"),
                  "a0:70 f0");
}

TEST(valgrind_leaves_out_calls_that_change_nothing)
{
    expect_events(plain("--7-- malloc(99999999999999) = 0x0\n"
                        "--7-- calloc(18446744073709551615,4)malloc(5) = 0x10\n"
                        "--7-- malloc_usable_size(0x10) = 5\n"
                        "--7-- malloc_usable_size(0x0)mallinfo()\n"),
                  "a0:5");
}

TEST(valgrind_finds_a_result_beyond_whatever_came_between)
{
    expect_events(plain("--7-- malloc(10)Warning: set address range perms: large range\n"
                        "==7==    at 0x48417B4: malloc (in vgpreload.so)\n"
                        "the program says x = 0x30, and malloc(1)\n"
                        "--7--  = 0x10\n"
                        "--7-- malloc(20)free(0x10)\n--7-- malloc(30) = 0x40\n--7--  = 0x20\n"
                        "no newline--7-- free(0x20)\n"),
                  "a0:10 f0 a0:30 a1:20 f1");
}

TEST(valgrind_keeps_to_the_first_process)
{
    expect_warning(plain("--7-- malloc(16) = 0x1000\n"
                         "--8-- free(0x1000)\n"
                         "--7-- malloc(16)--8-- malloc(77) = 0x1050\n = 0x9000\n"
                         "--7-- malloc(32)--8-- malloc(77) = 0x9090\n = 0x10A0\n"
                         "--8-- malloc(77)--7-- free(0x1050)\n = 0x9120\n"
                         "--7-- free(0x10A0)\n"),
                   "a0:16 a1:16 a2:32 f1 f2", "only process 7 was read");
}

TEST(an_exec_under_valgrind_ends_all_blocks)
{
    expect_events(plain("--7-- malloc(1) = 0x10\n==7== Command: b\n--7-- malloc(2) = 0x20\n"),
                  "a0:1 f0 a0:2");
}

TEST(a_valgrind_log_that_is_cut_or_has_no_calls_says_so)
{
    expect_warning(plain("--7-- malloc(1) = 0x10\n--7-- malloc(2) = 0x2"), "a0:1", "truncated");
    expect_error(plain("==7== Memcheck, a memory error detector\n"), "--trace-malloc=yes");
}

TEST(heaptrack_is_read_interpreted_or_raw)
{
    static const char *const samples[] = {"samples/small.heaptrack", "samples/raw.heaptrack"};
    for (size_t i = 0; i < COUNT_OF(samples); i++) {
        const reading reading = read_named(samples[i], NULL);
        expect_events(reading, "a0:2040 a1:48 f0 a0:4072 f1 f0");
        assert_string_equal(reading.command, "./shop --open");
    }
}

TEST(heaptrack_frees_a_temporary_block_or_else_the_oldest)
{
    expect_events(plain(HEAPTRACK "a 10 1\n+ 0\n+ 0\n- 0\n- 0\n"), "a0:16 a1:16 f1 f0");
    expect_warning(plain(HEAPTRACK "a 10 1\n+ 0\n+ 0\na 20 1\n+ 1\n- 0\n"), "a0:16 a1:16 a2:32 f0",
                   "heaptrack --raw");
    expect_warning(plain(HEAPTRACK "a 10 1\n- 0\n"), "", "before it began: 1 ");
}

TEST(a_heaptrack_command_may_hold_line_breaks)
{
    const reading reading = plain("v 10400 3\nX python -c x = 1\n+ 2\nI 1000 5\na 10 1\n+ 0\n");
    expect_events(reading, "a0:16");
    assert_string_equal(reading.command, "python -c x = 1 + 2");
}

TEST(heaptrack_passes_over_a_name_longer_than_any_line_may_be)
{
    static char log[5 * TRACE_MAX_LINE_BYTES];
    snprintf(log, sizeof log, HEAPTRACK "s 40000 %0*d\na 10 1\n+ 0\n", 4 * TRACE_MAX_LINE_BYTES, 0);
    expect_events(plain(log), "a0:16");
}

TEST(a_heaptrack_file_that_is_cut_malformed_or_too_new_says_so)
{
    expect_warning(plain(HEAPTRACK "a 10 1\n+ 0\n+ 0"), "a0:16", "truncated");
    expect_error(plain(HEAPTRACK "+ 0\n"), ":4: no \"a\" line has defined the kind 0");
    expect_error(plain(HEAPTRACK "oops 1\n"), ":4: heaptrack writes no line that begins with");
    expect_error(plain("v 20000 4\n"), ":1: heaptrack's file format 4 is newer");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mtrace_gives_allocations_resizes_and_frees),
        cmocka_unit_test(mtrace_counts_but_leaves_out_calls_that_failed),
        cmocka_unit_test(mtrace_forgives_what_it_did_not_see),
        cmocka_unit_test(cut_mtrace_is_read_up_to_the_cut),
        cmocka_unit_test(malformed_mtrace_gets_its_line_and_cause),
        cmocka_unit_test(mtrace_skips_the_lines_that_a_fork_tears),
        cmocka_unit_test(mtrace_takes_no_size_from_two_lines),
        cmocka_unit_test(a_child_that_repeats_the_start_of_an_mtrace_is_no_second_run),
        cmocka_unit_test(valgrind_gives_each_kind_of_call_and_the_command),
        cmocka_unit_test(valgrind_follows_the_rules_of_realloc_in_old_and_new_versions),
        cmocka_unit_test(valgrind_leaves_out_calls_that_change_nothing),
        cmocka_unit_test(valgrind_finds_a_result_beyond_whatever_came_between),
        cmocka_unit_test(valgrind_keeps_to_the_first_process),
        cmocka_unit_test(an_exec_under_valgrind_ends_all_blocks),
        cmocka_unit_test(a_valgrind_log_that_is_cut_or_has_no_calls_says_so),
        cmocka_unit_test(heaptrack_is_read_interpreted_or_raw),
        cmocka_unit_test(heaptrack_frees_a_temporary_block_or_else_the_oldest),
        cmocka_unit_test(a_heaptrack_command_may_hold_line_breaks),
        cmocka_unit_test(heaptrack_passes_over_a_name_longer_than_any_line_may_be),
        cmocka_unit_test(a_heaptrack_file_that_is_cut_malformed_or_too_new_says_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
