/* mtrace logs of programs that fork, written here as glibc would write them. Where a real one tears
 * depends on the length of the program's name and on the scheduler, so both are drawn at random. */
#include "tests/support/random.h"
#include "tests/trace/expect.h"

#include <inttypes.h>
#include <stdio.h>

enum {
    RUNS = 3000,
    BUFFER_BYTES = 512,
    MOST_PROCESSES = 3,
    MOST_NAME_BYTES = 70,
    MOST_LINE_BYTES = MOST_NAME_BYTES + 64,
    MOST_BLOCKS = 40,
    BLOCK_BYTES = 10000,
    ONE_FAILURE_IN = 8,
    /* A process allocates each block, and then takes up to three lines to replace it. */
    MOST_LOG_BYTES = MOST_PROCESSES * (1 + 4 * MOST_BLOCKS) * MOST_LINE_BYTES,
};

typedef struct log_file {
    char bytes[MOST_LOG_BYTES];
    size_t length;
} log_file;

typedef struct process {
    log_file *file; /* shared, with its offset */
    int name_bytes;
    char buffer[BUFFER_BYTES];
    size_t buffered;
    size_t replaced; /* blocks, so far */
} process;

static void flush(process *process)
{
    log_file *file = process->file;
    memcpy(file->bytes + file->length, process->buffer, process->buffered);
    file->length += process->buffered;
    process->buffered = 0;
}

static void print(process *process, const char *text)
{
    for (; *text != '\0'; text++) {
        if (process->buffered == BUFFER_BYTES) {
            flush(process);
        }
        process->buffer[process->buffered++] = *text;
    }
}

static void log_call(process *process, char sign, size_t block, size_t size)
{
    static const char name[MOST_NAME_BYTES + 1] =
        "./build/shop 2/a-b+c/#1/face/0x10/libraries/release/x86_64/libshop.so";
    const uint64_t address = UINT64_C(0x5618b76e14a0) + block * (BLOCK_BYTES + 16);
    char line[MOST_LINE_BYTES];
    snprintf(line, sizeof line, "@ %.*s:[0x11cf] %c %#" PRIx64, process->name_bytes, name, sign,
             address);
    print(process, line);
    snprintf(line, sizeof line, size > 0 ? " %#zx\n" : "\n", size);
    print(process, line);
}

static void replace_block(process *process, uint64_t *state)
{
    const bool resizes = draw_between(state, 0, 1) == 1;
    const size_t block = process->replaced++;
    if (draw_below(state, ONE_FAILURE_IN) == 0) {
        print(process, "@ [0x11cf] + (nil) 0xffffffffffff\n");
    }
    log_call(process, resizes ? '<' : '-', block, 0);
    log_call(process, resizes ? '>' : '+', block, draw_between(state, 1, BLOCK_BYTES));
}

/* The program allocates `blocks`, and forks into `count` processes. Each replaces some of its
 * copies and exits. */
static void write_log(log_file *file, size_t blocks, size_t count, uint64_t *state)
{
    file->length = 0;
    process processes[MOST_PROCESSES] = {
        {.file = file, .name_bytes = (int)draw_between(state, 1, MOST_NAME_BYTES)}};
    print(&processes[0], "= Start\n");
    for (size_t block = 0; block < blocks; block++) {
        log_call(&processes[0], '+', block, BLOCK_BYTES);
    }
    for (size_t i = 1; i < count; i++) {
        processes[i] = processes[0];
    }
    while (count > 0) {
        process *running = &processes[draw_between(state, 0, count - 1)];
        if (running->replaced < blocks && draw_between(state, 0, blocks) > 0) {
            replace_block(running, state);
        } else {
            print(running, draw_between(state, 0, 1) == 1 ? "= End\n" : "");
            flush(running);
            *running = processes[--count];
        }
    }
}

TEST(a_log_is_read_wherever_forks_tear_it)
{
    static log_file file;
    uint64_t random = test_seed();
    size_t warned = 0;
    for (size_t run = 0; run < RUNS; run++) {
        const size_t blocks = draw_between(&random, 1, MOST_BLOCKS);
        write_log(&file, blocks, draw_between(&random, 2, MOST_PROCESSES), &random);
        const reading reading = read_bytes(file.bytes, file.length, NULL);
        assert_string_equal(reading.error, "");
        assert_true(reading.peak_live_bytes >= blocks * BLOCK_BYTES);
        warned += strstr(reading.warning, "fork") != NULL;
    }
    /* Pieces that happen to fit together leave no sign. */
    assert_in_range(warned, RUNS - RUNS / 10, RUNS);
}

TEST(a_log_of_one_process_is_read_exactly)
{
    static log_file file;
    uint64_t random = test_seed();
    for (size_t run = 0; run < RUNS; run++) {
        const size_t blocks = draw_between(&random, 1, MOST_BLOCKS);
        write_log(&file, blocks, 1, &random);
        const reading reading = read_bytes(file.bytes, file.length, NULL);
        assert_string_equal(reading.error, "");
        assert_string_equal(reading.warning, "");
        assert_int_equal(reading.peak_live_bytes, blocks * BLOCK_BYTES);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_log_is_read_wherever_forks_tear_it),
        cmocka_unit_test(a_log_of_one_process_is_read_exactly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
