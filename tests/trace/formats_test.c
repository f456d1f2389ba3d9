/* What each text format means, and what is said of a malformed one. */
#include "tests/trace/expect.h"

#define REP "9\n9\n9\n1\n" /* a header with wrong counts */
#define START "= Start\n"

static reading plain(const char *text)
{
    return read_text(text, NULL);
}

static reading cached(const char *text)
{
    return read_text(text, &(reader){.options.cache_bytes = 100});
}

TEST(rep_ids_become_dense_slots)
{
    expect_events(plain(REP "a 18446744073709551615 10\na 7 20\nr 7 5\nf 7\na 99999999999 0\n"),
                  "a0:10 a1:20 r1:5 f1 a1:0");
    expect_events(plain(REP), "");
}

TEST(rep_follows_the_rules_of_realloc_and_free)
{
    const reading reading = plain(REP "r 1 10\nf -1\nr 1 0\nr 2 0\na 1 3\n");
    expect_events(reading, "a0:10 f0 a0:3");
    assert_int_equal(reading.counted, 5);
}

TEST(rep_repeats_the_last_size_where_none_is_given)
{
    expect_events(plain(REP "a 0 10\na 1\nr 0 30\nf 0\nr 1\n"), "a0:10 a1:10 r0:30 f0 r1:30");
}

TEST(malformed_rep_gets_its_line_and_cause)
{
    expect_error(plain(REP "a 0 1\n\nx 0 1\n"), ":7: unknown operation \"x\"");
    expect_error(plain(REP "a 0 1\na 0 1\n"), ":6: ID 0 is allocated but is already live");
    expect_error(plain(REP "a 0 1\nf 0\nf 0\n"), ":7: ID 0 is freed but is not live");
    expect_error(plain(REP "a 0\n"), ":5: the size is missing");
    expect_error(plain(REP "f\n"), ":5: the ID is missing");
    expect_error(plain(REP "a -1 5\n"), ":5: the ID \"-1\" is not a whole number");
    expect_error(plain(REP "a 0 -5\n"), ":5: the size \"-5\" is not");
    expect_error(plain(REP "a 0 1.024\n"), ":5: the size \"1.024\" is not");
    expect_error(plain(REP "a 0 1.000\n"), ":5: the size \"1.000\" is not");
    expect_error(plain(REP "a 0 1,024\n"), ":5: unexpected \"024\" after the size");
    expect_error(plain(REP "a 0 18446744073709551616\n"), ":5: the size \"1844");
    expect_error(plain("9\n9\na 0 1\n"), ":3: a .rep trace starts with 4 lines");
    expect_error(plain("a 0 1\nf 0\n"), ":1: a .rep trace starts with 4 lines");
}

TEST(a_message_passes_on_no_control_character)
{
    expect_error(plain(REP "\033[2J 0 1\n"), "\"?[2J\"");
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

TEST(requests_evict_the_least_recently_used)
{
    expect_events(cached("key,size\na,40\nb,41\na,40\nc,42\n"), "a0:40 a1:41 f1 a1:42");
    expect_events(cached("key,size\na,50\nb,50\nc,100\n"), "a0:50 a1:50 f0 f1 a1:100");
}

TEST(a_new_size_is_a_resize_that_evicts_only_others)
{
    expect_events(cached("key,size\na,40\nb,40\na,70\na,10\n"), "a0:40 a1:40 f1 r0:70 r0:10");
}

TEST(an_object_larger_than_the_cache_is_left_out)
{
    expect_warning(cached("key,size\na,40\nb,40\na,101\n"), "a0:40 a1:40 f0", "whole cache: 1 ");
    expect_warning(cached("0,a,18446744073709551615,2,1,set,0\n"), "", "whole cache: 1 ");
}

TEST(the_default_cache_size_is_announced)
{
    expect_warning(plain("key,size\na,67108864\nb,1\n"), "a0:67108864 f0 a0:1", "LRU of 64 MiB");
}

TEST(twitter_objects_are_a_key_and_a_value)
{
    expect_events(cached("0,a,5,35,1,set,60\n0,b,5,36,1,get,0\n1,a,5,0,1,get,0\n"
                         "1,miss,5,0,1,get,0\n1,c,5,37,1,add,0\n2,a,5,0,1,delete,0\n"),
                  "a0:40 a1:41 f1 a1:42 f0");
}

TEST(twitter_keys_may_hold_commas)
{
    expect_events(cached("0,a,b,1,9,1,set,0\n0,a,c,1,9,1,set,0\n0,a,b,1,19,1,set,0\n"),
                  "a0:10 a1:10 r0:20");
}

TEST(columns_are_found_by_name)
{
    expect_events(cached("version,time,op,size,lbn\n1,5,2a,10,7\n1,6,28,20,7\n"), "a0:10 r0:20");
    expect_events(cached("Object_ID,Object Size\n\"x,1\",10\n\"x,2\",10\n"), "a0:10 a1:10");
    expect_events(cached("id,key,size\n1,a,10\n2,a,10\n"), "a0:10");
    expect_events(cached("key,key size,value size,op\na,1,9,SET\na,,,DEL\n"), "a0:10 f0");
    const reader chosen = {
        .options = {.cache_bytes = 100, .key_column = "who", .size_column = "weight"}};
    expect_events(read_text("key,size,Who,Weight\na,1,x,10\nb,2,x,20\n", &chosen), "a0:10 r0:20");
    expect_error(read_text("key,size\na,1\n", &chosen), ":1: no header names both");
}

TEST(files_of_requests_may_be_joined)
{
    expect_events(cached("key,size\na,10\n# Tuesday\n\xef\xbb\xbfsize;key\n20;a\n5;key\n"),
                  "a0:10 r0:20 a1:5");
}

TEST(a_row_of_totals_is_no_request)
{
    expect_warning(cached("key,size\na,1\nb,2\nTotal,3\n"), "a0:1 a1:2", "line 4 was skipped");
    expect_events(cached("key,size\na,1\nb,2\ntotal,4\nc,7\n"), "a0:1 a1:2 a2:4 a3:7");
}

TEST(a_damaged_first_record_does_not_pass_for_a_title_in_silence)
{
    expect_warning(cached("0,a,1,1,1\n0,b,1,2,1,set,0\n"), "a0:3", "line 1 was skipped");
    expect_warning(plain("0x10 0x1\n+ 0x20 0x2\n"), "a0:2", "line 1 was skipped");
}

TEST(malformed_or_ambiguous_requests_get_their_line_and_cause)
{
    expect_error(cached("key,lbn,size\na,1,1\n"), ":1: both \"key\" and \"lbn\" could be the key");
    expect_error(cached("key,size\na,1\nb,1,024\n"), ":3: expected 2 fields, and found 3");
    expect_error(cached("key,size\na,\"1,024\"\n"), ":2: the size \"1,024\" is not");
    expect_error(cached("key,size\na\n"), ":2: the size is missing");
    expect_error(cached("key,size\n,1\n"), ":2: the key is missing");
    expect_error(cached("key,size\n\"a,1\n"), ":2: a quote is not closed");
    expect_error(cached("key,size\n4.29E+07,1\n"), ":2: the key \"4.29E+07\" has been rounded");
    expect_error(cached("0,a,1,1,1,set,0\n0,a,1,1,1,sit,0\n"), ":2: unknown operation \"sit\"");
    expect_error(cached("0,a,1,x,1,set,0\n0,a,1,1,1,set,0\n"), ":1: the size \"x\" is not");
    expect_error(cached("0,a,1,1,1,set,0\n0,a,1\n"), ":2: expected 7 fields, and found 3");
}

TEST(what_is_no_trace_is_told_so)
{
    expect_error(plain(""), "the file is empty");
    expect_error(plain("\r\n \n"), "the file is empty");
    expect_error(plain("\nhello\nworld\n"), ":2: not a known kind of trace");
    expect_error(read_bytes("\177ELF\2\1\1\0\0", 9, NULL), "neither text nor a recording");
    expect_error(plain("\x1f\x8b\x08"), "packed with gzip");
    expect_error(read_named("samples/missing", NULL), "No such file");
    expect_error(read_named("samples", NULL), "Is a directory");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(rep_ids_become_dense_slots),
        cmocka_unit_test(rep_follows_the_rules_of_realloc_and_free),
        cmocka_unit_test(rep_repeats_the_last_size_where_none_is_given),
        cmocka_unit_test(malformed_rep_gets_its_line_and_cause),
        cmocka_unit_test(a_message_passes_on_no_control_character),
        cmocka_unit_test(mtrace_gives_allocations_resizes_and_frees),
        cmocka_unit_test(mtrace_counts_but_leaves_out_calls_that_failed),
        cmocka_unit_test(mtrace_forgives_what_it_did_not_see),
        cmocka_unit_test(cut_mtrace_is_read_up_to_the_cut),
        cmocka_unit_test(malformed_mtrace_gets_its_line_and_cause),
        cmocka_unit_test(requests_evict_the_least_recently_used),
        cmocka_unit_test(a_new_size_is_a_resize_that_evicts_only_others),
        cmocka_unit_test(an_object_larger_than_the_cache_is_left_out),
        cmocka_unit_test(the_default_cache_size_is_announced),
        cmocka_unit_test(twitter_objects_are_a_key_and_a_value),
        cmocka_unit_test(twitter_keys_may_hold_commas),
        cmocka_unit_test(columns_are_found_by_name),
        cmocka_unit_test(files_of_requests_may_be_joined),
        cmocka_unit_test(a_row_of_totals_is_no_request),
        cmocka_unit_test(a_damaged_first_record_does_not_pass_for_a_title_in_silence),
        cmocka_unit_test(malformed_or_ambiguous_requests_get_their_line_and_cause),
        cmocka_unit_test(what_is_no_trace_is_told_so),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
