#define _GNU_SOURCE
#define _FILE_OFFSET_BITS 64
#include "preload/recorder/tape.h"

#include "preload/recorder/process.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

enum {
    MAX_WINDOW_BYTES = 1 << 20,
    OUT_OF_THE_WAY = 700, /* a descriptor above those that programs pick for themselves */
    MAX_NAMESAKES = 1000, /* files from other processes or runs with the same PID */
    SUFFIX_BYTES = 32
};

/* A descriptor that the program may close, and then use again for something else. */
typedef struct watched_file {
    int descriptor;
    dev_t device;
    ino_t inode;
} watched_file;

/* These a forked child inherits. */
static struct {
    bool read;
    uint64_t run;
    pid_t first_pid;
    char path[PATH_MAX]; /* empty if there are no orders */
} orders;
static char own_path[PATH_MAX + SUFFIX_BYTES];
static watched_file own_file = {.descriptor = -1};
static watched_file error_output = {.descriptor = -1};

static watched_file watch(int descriptor)
{
    struct stat status;
    return fstat(descriptor, &status) == 0
               ? (watched_file){descriptor, status.st_dev, status.st_ino}
               : (watched_file){.descriptor = -1};
}

static bool is_same_file(int descriptor, const watched_file *file)
{
    const watched_file now = watch(descriptor);
    return now.descriptor >= 0 && now.device == file->device && now.inode == file->inode;
}

static bool is_still_open(const watched_file *file)
{
    return is_same_file(file->descriptor, file);
}

static void read_orders(void)
{
    orders.read = true;
    error_output = watch(STDERR_FILENO);
    char *rest = secure_getenv(RECORDER_VARIABLE);
    if (rest == NULL) {
        return;
    }
    orders.run = strtoull(rest, &rest, 10);
    orders.first_pid = *rest == ':' ? (pid_t)strtol(rest + 1, &rest, 10) : 0;
    if (*rest == ':' && strlen(rest) <= sizeof orders.path) {
        memcpy(orders.path, rest + 1, strlen(rest));
    }
}

/* Returns 0 or an errno. */
static int reserve_disk(int file, uint64_t offset, size_t bytes)
{
    /* Passing the limit would raise SIGXFSZ, which kills. */
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && offset + bytes > limit.rlim_cur) {
        return EFBIG;
    }
    int error;
    do {
        error = posix_fallocate(file, (off_t)offset, (off_t)bytes);
    } while (error == EINTR);
    return error;
}

/* NULL with errno on failure. */
static void *map_part(int file, uint64_t offset, size_t bytes)
{
    errno = reserve_disk(file, offset, bytes);
    void *part = errno == 0
                     ? mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, (off_t)offset)
                     : MAP_FAILED;
    if (part == MAP_FAILED) {
        return NULL;
    }
    madvise(part, bytes, MADV_DONTFORK);
    return part;
}

/* Whether the file is the one that this process wrote before its exec, or is the blank one that
 * `petal record` has made for it. */
static bool is_ours(int file, uint64_t identity)
{
    recording_header header;
    return pread(file, &header, sizeof header, 0) == sizeof header &&
           (header.length == 0
                ? strcmp(own_path, orders.path) == 0
                : le64toh(header.run) == orders.run && le64toh(header.process) == identity);
}

/* Sets own_path. Returns -1 with errno on failure. */
static int claim_file(uint64_t identity)
{
    const int flags = O_RDWR | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY;
    const mode_t as_the_umask_allows = 0666;
    const int pid = getpid();
    for (int attempt = pid == orders.first_pid ? 0 : 1; attempt <= MAX_NAMESAKES; attempt++) {
        const char *pattern = attempt == 0 ? "%s" : attempt == 1 ? "%s.%d" : "%s.%d.%d";
        snprintf(own_path, sizeof own_path, pattern, orders.path, pid, attempt);
        int file = open(own_path, flags | O_CREAT | O_EXCL, as_the_umask_allows);
        if (file >= 0 || errno != EEXIST) {
            return file;
        }
        file = open(own_path, flags);
        if (file >= 0 && is_ours(file, identity)) {
            return file;
        }
        close(file);
    }
    errno = EEXIST;
    return -1;
}

/* An open descriptor serves a program that gives up its rights or changes its root. */
static void keep_open(int file)
{
    own_file = watch(file);
    own_file.descriptor = fcntl(file, F_DUPFD_CLOEXEC, OUT_OF_THE_WAY);
}

/* With no header to hold the cause, it has to be said here. */
static void report_failure(int error)
{
    const char *parts[] = {"petal: cannot record to ", own_path, ": ", strerror(error), "\n"};
    enum { PART_COUNT = sizeof parts / sizeof *parts };
    struct iovec line[PART_COUNT];
    for (size_t i = 0; i < PART_COUNT; i++) {
        line[i] = (struct iovec){(char *)parts[i], strlen(parts[i])};
    }
    if (is_still_open(&error_output)) {
        (void)!writev(error_output.descriptor, line, PART_COUNT);
    }
}

static recording_header *map_header(void)
{
    const uint64_t identity = process_identity();
    const int file = claim_file(identity);
    if (file < 0) {
        report_failure(errno);
        return NULL;
    }
    /* The mapping holds the lock until this program ends, whatever it closes. Until then
     * `petal record` leaves the file alone. */
    flock(file, LOCK_SH);
    recording_header *header = map_part(file, 0, sizeof *header);
    if (header == NULL) {
        report_failure(errno);
    } else if (header->length == 0) {
        *header = (recording_header){.version = htole32(RECORDING_VERSION),
                                     .length = htole64(sizeof *header),
                                     .run = htole64(orders.run),
                                     .process = htole64(identity)};
        memcpy(header->magic, RECORDING_MAGIC, RECORDING_MAGIC_BYTES);
    }
    keep_open(file);
    close(file);
    return header;
}

bool tape_open(tape *tape)
{
    if (!orders.read) {
        read_orders();
    }
    if (is_still_open(&own_file)) {
        close(own_file.descriptor); /* the parent's */
    }
    tape->header = orders.path[0] != '\0' ? map_header() : NULL;
    if (tape->header != NULL) {
        tape->header->closed = false;
    }
    return tape->header != NULL;
}

/* A descriptor of the file for the caller to close, or -1 with errno. */
static int reopen(void)
{
    const int file = open(own_path, O_RDWR | O_CLOEXEC | O_NOFOLLOW | O_NOCTTY);
    if (file >= 0 && !is_same_file(file, &own_file)) {
        close(file);
        errno = ESTALE;
        return -1;
    }
    return file;
}

/* Windows double, since most processes are short; and shrink again to use the last of a disk. */
static int map_window(tape *tape, int file, size_t wanted_bytes, size_t last_window_bytes)
{
    const uint64_t length = le64toh(tape->header->length);
    const size_t into_page = (size_t)(length % (uint64_t)getpagesize());
    const size_t least = into_page + wanted_bytes;
    size_t bytes =
        last_window_bytes < MAX_WINDOW_BYTES / 2 ? 2 * last_window_bytes : MAX_WINDOW_BYTES;
    for (bytes += least; bytes >= least; bytes /= 2) {
        tape->window = map_part(file, length - into_page, bytes);
        if (tape->window != NULL) {
            tape->window_bytes = bytes;
            tape->window_offset = length - into_page;
            tape->used_bytes = into_page;
            return 0;
        }
    }
    return errno;
}

bool tape_advance(tape *tape, size_t wanted_bytes)
{
    if (tape->header == NULL || tape->header->error != 0) {
        return false;
    }
    const size_t last_window_bytes = tape->window_bytes;
    if (tape->window != NULL) {
        munmap(tape->window, tape->window_bytes);
    }
    *tape = (struct tape){.header = tape->header};
    const bool kept = is_still_open(&own_file);
    const int file = kept ? own_file.descriptor : reopen();
    const int error = file < 0 ? errno : map_window(tape, file, wanted_bytes, last_window_bytes);
    if (!kept && file >= 0) {
        close(file);
    }
    tape->header->error = htole16((uint16_t)error);
    return error == 0;
}
