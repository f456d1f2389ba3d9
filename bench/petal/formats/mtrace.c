/* Logs from glibc's mtrace. A line is "= Start", "= End", or an optional "@ CALLER" and then one of
 *
 *   + ADDRESS SIZE   allocated            < ADDRESS        the old block of a realloc,
 *   - ADDRESS        freed                > ADDRESS SIZE   and on the next line the new one
 *   ! ADDRESS SIZE   a realloc failed
 *
 * Numbers are hexadecimal, and a null address is "(nil)".
 *
 * After a fork, parent and child write to the same file, each from its own copy of a small buffer.
 * So what that held is written twice, and lines are torn wherever one process's output meets the
 * other's. Nothing tells whose a line is. Torn lines are skipped, and the rest is read as one. */
#include "bench/petal/trace/format.h"

#include "arena/base/units.h"

#include <inttypes.h>
#include <string.h>

#define SIGNS "+-<>!"
#define NULL_ADDRESS "(nil)"

enum { GLIBC_BUFFER_BYTES = 512 };

/* glibc gives a block of this size or more a mapping of its own, until it raises the threshold. */
#define LEAST_MMAP_THRESHOLD (128 * KIB)
#define MOST_MMAP_THRESHOLD (32 * MIB)

typedef struct mtrace {
    bool resizing; /* between "<" and ">" */
    uint64_t old_address;

    /* What shows a fork. */
    uint64_t offset;        /* of the next line, as glibc wrote it */
    bool has_callers;       /* as glibc's own lines have, unlike a log that was filtered */
    bool restarting;        /* between a "= Start" and the next call */
    uint64_t first_address; /* since the last "= Start"; 0 if there is none */
    uint64_t largest_size;
    uint64_t small_address;   /* of the latest block that is too small to be mapped */
    uint64_t repeated_blocks; /* allocated again while live, with the same size */
    uint64_t fork_line;       /* the first to show one; else 0 */
    uint64_t torn_lines;
} mtrace;

typedef struct call {
    char sign;
    uint64_t address;
    uint64_t size;
} call;

static bool is_sign(text word)
{
    return word.length == 1 && strchr(SIGNS, *word.start) != NULL;
}

/* The caller ends in "[ADDRESS]", and before that may hold anything that a file name may. */
static text without_caller(text line)
{
    text rest = line;
    if (!text_is(next_word(&rest), "@")) {
        return line;
    }
    for (size_t i = rest.length; i > 0; i--) {
        if (rest.start[i - 1] == ']') {
            return (text){rest.start + i, rest.length - i};
        }
    }
    next_word(&rest);
    return rest;
}

static bool is_mark(text line, const char *mark)
{
    return text_is(next_word(&line), "=") && text_is(next_word(&line), mark);
}

static bool recognizes(source *source, const trace_options *options)
{
    (void)options;
    text rest = without_caller(source->lines.line);
    if (is_sign(next_word(&rest))) {
        const text address = next_word(&rest);
        return address.length > 2 && text_is((text){address.start, 2}, "0x");
    }
    return is_mark(source->lines.line, "start");
}

static bool begin(source *source, const trace_options *options)
{
    (void)options;
    source->lines.repeats = true;
    return true;
}

static bool parse_call(complaints *complaints, text line, call *call)
{
    text rest = without_caller(line);
    const text sign = next_word(&rest);
    if (!is_sign(sign)) {
        return refuse(complaints, "unknown operation \"%.*s\"; expected +, -, <, > or !",
                      TEXT_QUOTE(sign));
    }
    *call = (struct call){.sign = *sign.start};
    const bool has_size = call->sign != '-' && call->sign != '<';
    const text address = next_word(&rest);
    return (text_is(address, NULL_ADDRESS) ||
            read_number(complaints, "address", address, 16, &call->address)) &&
           (!has_size || read_number(complaints, "size", next_word(&rest), 16, &call->size)) &&
           expect_no_more(complaints, rest, has_size ? "size" : "address");
}

static bool has_caller(text line)
{
    return text_is(next_word(&line), "@");
}

static void note_fork(source *source)
{
    mtrace *log = source->state;
    log->fork_line = log->fork_line != 0 ? log->fork_line : source->complaints->line;
}

/* How often a caller ends and a call begins: once, in a whole line of glibc's. */
static size_t count_calls(text line)
{
    size_t count = 0;
    for (size_t i = 0; i + strlen("] + ") <= line.length; i++) {
        const char *here = line.start + i;
        count += here[0] == ']' && here[1] == ' ' && is_sign((text){here + 2, 1}) && here[3] == ' ';
    }
    return count;
}

/* Whether it could be the start of one line joined to the end of another, where either may be
 * empty. Its last word then holds only what calls and marks are made of, unless the first line was
 * cut inside its caller, which may hold anything. */
static bool may_be_joined(text line)
{
    if (text_starts_with(line, "@") && count_calls(line) == 0) {
        return true;
    }
    text last = next_word(&line);
    for (text word; (word = next_word(&line)).length > 0;) {
        last = word;
    }
    text rest = last;
    take_run(&rest, SIGNS HEXADECIMAL_DIGITS "x" NULL_ADDRESS "=End");
    return rest.length == 0 || text_is(last, "start");
}

/* Before a fork has shown, a line that was refused is torn only if glibc wrote the log and has
 * emptied its buffer at least once. */
static bool may_be_torn(const mtrace *log, text line)
{
    return log->fork_line != 0 ||
           (log->has_callers && log->offset >= GLIBC_BUFFER_BYTES && may_be_joined(line));
}

/* Such a block starts just after a header or at an alignment, and far from the small blocks. */
static bool may_be_mapped(const mtrace *log, const call *call)
{
    enum { PAGE_BYTES = 4096 };
    const uint64_t in_page = call->address % PAGE_BYTES;
    const uint64_t distance =
        max64(call->address, log->small_address) - min64(call->address, log->small_address);
    return (in_page & (in_page - 1)) == 0 && distance > MOST_MMAP_THRESHOLD &&
           call->size <= TRACE_MAX_LIVE_BYTES;
}

/* A tear inside a size can leave a well-formed line, with another line's digits joined on. It shows
 * as a size well beyond any so far, at an address where glibc would not put one that large. */
static bool has_torn_size(const mtrace *log, const call *call, bool spans_buffers)
{
    const bool doubtful =
        log->fork_line != 0 ? call->size >= LEAST_MMAP_THRESHOLD
                            : log->has_callers && spans_buffers && call->size > MOST_MMAP_THRESHOLD;
    return doubtful && call->sign != '!' && call->address != 0 &&
           call->size / 2 > log->largest_size && !may_be_mapped(log, call);
}

static bool check_order(source *source, const call *call)
{
    mtrace *log = source->state;
    if (log->resizing && log->fork_line != 0 && call->sign != '>') {
        log->resizing = false;
    }
    return log->resizing == (call->sign == '>') ||
           refuse(source->complaints, "a realloc is a \"<\" line and then a \">\" line, and one of "
                                      "the two is missing");
}

/* After a second "= Start", the same first block means that a child wrote its parent's buffer.
 * Another one means that the log of another run is joined on. */
static bool restart(source *source, const call *call)
{
    mtrace *log = source->state;
    log->restarting = false;
    if (log->first_address != 0 && call->address == log->first_address) {
        note_fork(source);
    }
    log->first_address = 0;
    return log->fork_line != 0 || ledger_free_all(&source->ledger);
}

static bool allocate(source *source, const call *call)
{
    mtrace *log = source->state;
    ledger *ledger = &source->ledger;
    const ledger_entry entry = ledger_find(ledger, call->address);
    log->repeated_blocks += entry != NO_ENTRY && ledger->blocks[entry].size == call->size;
    return ledger_alloc_at(ledger, call->address, (trace_event){.size = call->size});
}

static bool enter(source *source, const call *call)
{
    mtrace *log = source->state;
    ledger *ledger = &source->ledger;
    if (log->restarting && !restart(source, call)) {
        return false;
    }
    log->first_address = log->first_address != 0 ? log->first_address : call->address;
    log->resizing = call->sign == '<';
    if (call->sign == '<') {
        log->old_address = call->address;
        return true;
    }
    if (call->sign == '!' || call->address == 0) {
        ledger->idle_events++;
        return true;
    }
    log->largest_size = max64(log->largest_size, call->size);
    if (call->size > 0 && call->size < LEAST_MMAP_THRESHOLD) {
        log->small_address = call->address;
    }
    if (call->sign == '>') {
        return ledger_resize_at(ledger, log->old_address, call->address, call->size);
    }
    return call->sign == '-' ? ledger_free_at(ledger, call->address) : allocate(source, call);
}

/* glibc ends every line, so a last one without its ending has been cut. Only the free of a live
 * block is sure to be whole. */
static bool is_cut(source *source)
{
    complaints unheard = {.name = source->complaints->name};
    call call = {0};
    const bool whole = parse_call(&unheard, source->lines.line, &call) && call.sign == '-' &&
                       ledger_find(&source->ledger, call.address) != NO_ENTRY;
    return !whole && is_cut_line(&source->lines);
}

static bool take_line(source *source)
{
    mtrace *log = source->state;
    const text line = source->lines.line;
    const uint64_t buffers_before = log->offset / GLIBC_BUFFER_BYTES;
    log->offset += line.length + strlen("\n");
    if (is_mark(line, "start")) {
        log->restarting = true;
        return true;
    }
    if (is_mark(line, "end")) {
        log->first_address = 0;
        return true;
    }
    if (source->lines.unterminated && is_cut(source)) {
        return false;
    }
    if (count_calls(line) > 1 && may_be_torn(log, line)) {
        note_fork(source); /* the second call is whole, and is read */
        log->torn_lines++;
    }
    call call = {0};
    const bool parsed = parse_call(source->complaints, line, &call) && check_order(source, &call);
    if (parsed && !has_torn_size(log, &call, log->offset / GLIBC_BUFFER_BYTES > buffers_before)) {
        log->has_callers |= has_caller(line);
        return enter(source, &call);
    }
    if (!may_be_torn(log, line)) {
        return false;
    }
    withdraw_refusal(source->complaints);
    note_fork(source);
    log->torn_lines++;
    log->resizing = false;
    return true;
}

static void warn_of_fork(source *source)
{
    const mtrace *log = source->state;
    if (log->fork_line != 0) {
        source->ledger.strangers = 0; /* each process frees its own copy of a block */
        caution(source->complaints,
                "the program forked, as line %" PRIu64 " shows, so the log mixes several processes "
                "and its figures are rough (torn lines skipped: %" PRIu64
                "); petal record keeps each process apart",
                log->fork_line, log->torn_lines);
    } else if (log->repeated_blocks > 0) {
        caution(source->complaints,
                "allocated twice, as happens when a program forks or its threads race: %" PRIu64
                " of its blocks",
                log->repeated_blocks);
    }
}

static bool step(source *source)
{
    if (next_line_but_comments(&source->lines) && take_line(source)) {
        return true;
    }
    if (((const mtrace *)source->state)->resizing) {
        caution_truncated(source->complaints, "it stops inside a realloc");
    }
    warn_of_fork(source);
    return false;
}

const format mtrace_format = {sizeof(mtrace), recognizes, begin, step, NULL};
