#define _GNU_SOURCE
#include "preload/recorder/journal.h"

#include "preload/recorder/process.h"
#include "preload/recorder/tape.h"

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { LARGEST_PAGE_BYTES = 1 << 16 };

/* All zeros is a journal that is unlocked and has not started. */
typedef struct journal {
    pthread_mutex_t lock;
    pid_t pid;    /* that started it */
    bool stopped; /* for good; read without the lock */
    tape tape;
    uint64_t last_address; /* turned */
} journal;

/* The kernel zeroes these pages in a child, even one from a bare clone() that runs no fork handler.
 * So a child never writes to its parent's file, nor waits for a lock that a lost thread held. */
static char room[2 * LARGEST_PAGE_BYTES];

static bool program_has_begun;

static journal *the_journal(void)
{
    return (journal *)(((uintptr_t)room + LARGEST_PAGE_BYTES - 1) & -(uintptr_t)LARGEST_PAGE_BYTES);
}

static uint8_t *put_number(uint8_t *head, uint64_t number)
{
    for (; number >= NUMBER_CONTINUES; number >>= NUMBER_DIGIT_BITS) {
        *head++ = (uint8_t)(number | NUMBER_CONTINUES);
    }
    *head = (uint8_t)number;
    return head + 1;
}

static uint8_t *put_address(uint8_t *head, uintptr_t address)
{
    journal *journal = the_journal();
    const uint64_t step = step_between(journal->last_address, turn_address(address));
    journal->last_address = turn_address(address);
    return put_number(head, step);
}

static bool start(journal *journal)
{
    static char command[RECORDING_MAX_COMMAND_BYTES]; /* a thread's stack may be tiny */
    journal->pid = getpid();
    madvise(journal, LARGEST_PAGE_BYTES, MADV_WIPEONFORK);
    if (!tape_open(&journal->tape)) {
        return false;
    }
    const size_t length = process_command(command, sizeof command);
    if (!tape_advance(&journal->tape, RECORD_MAX_BYTES + length + RECORD_MAX_BYTES)) {
        return false;
    }
    uint8_t *head = tape_head(&journal->tape);
    *head = RECORD_START;
    head = put_number(head + 1, length);
    tape_commit(&journal->tape, mempcpy(head, command, length));
    return true;
}

/* Every system call is made from here, where the program cannot notice. */
__attribute__((noinline)) static bool make_room(journal *journal)
{
    const int program_errno = errno;
    int cancel_state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    const bool made =
        journal->pid == 0 ? start(journal) : tape_advance(&journal->tape, RECORD_MAX_BYTES);
    __atomic_store_n(&journal->stopped, !made, __ATOMIC_RELAXED);
    pthread_setcancelstate(cancel_state, NULL);
    errno = program_errno;
    return made;
}

bool journal_lock(void)
{
    journal *journal = the_journal();
    /* The loader may allocate before there is an environment to take orders from. */
    if (__atomic_load_n(&journal->stopped, __ATOMIC_RELAXED) ||
        (environ == NULL && !program_has_begun)) {
        return false;
    }
    pthread_mutex_lock(&journal->lock);
    if (tape_room(&journal->tape) >= RECORD_MAX_BYTES || make_room(journal)) {
        return true;
    }
    journal_unlock();
    return false;
}

void journal_unlock(void)
{
    pthread_mutex_unlock(&the_journal()->lock);
}

static uint8_t *begin_record(record_tag tag, uintptr_t address)
{
    uint8_t *head = tape_head(&the_journal()->tape);
    *head = (uint8_t)tag;
    return put_address(head + 1, address);
}

static void end_record(const uint8_t *end)
{
    tape *tape = &the_journal()->tape;
    tape_commit(tape, end);
    tape->header->calls = htole64(le64toh(tape->header->calls) + 1);
}

void journal_alloc(record_tag tag, const void *address, size_t size, size_t alignment)
{
    uint8_t *head = put_number(begin_record(tag, (uintptr_t)address), size);
    if (tag == RECORD_ALIGNED) {
        /* Rounded up, as memalign does. */
        head = put_number(head, alignment > 1 ? 64 - (unsigned)__builtin_clzll(alignment - 1) : 0);
    }
    end_record(head);
}

void journal_realloc(uintptr_t old_address, const void *address, size_t size)
{
    uint8_t *head = put_address(begin_record(RECORD_REALLOC, old_address), (uintptr_t)address);
    end_record(put_number(head, size));
}

void journal_free(uintptr_t address)
{
    end_record(begin_record(RECORD_FREE, address));
}

void journal_begin(void)
{
    program_has_begun = true;
    journal *journal = the_journal();
    if (journal->pid != 0 && journal->pid != getpid()) {
        memset(journal, 0, sizeof *journal); /* for a kernel without MADV_WIPEONFORK */
    }
    if (journal_lock()) {
        journal_unlock();
    }
}

void journal_close(void)
{
    const journal *journal = the_journal();
    /* A child of vfork sees its parent's journal. */
    if (journal->tape.header != NULL && journal->pid == getpid()) {
        journal->tape.header->closed = true;
    }
}
