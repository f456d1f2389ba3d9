#define _GNU_SOURCE
#include "preload/recorder/process.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static size_t read_start_of(const char *path, char *bytes, size_t room)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        return 0;
    }
    const ssize_t count = read(file, bytes, room);
    close(file);
    return count > 0 ? (size_t)count : 0;
}

static uint64_t start_ticks(void)
{
    enum { NAME_FIELD = 2, START_TIME_FIELD = 22, ENOUGH_BYTES = 512 }; /* see proc(5) */
    char status[ENOUGH_BYTES];
    status[read_start_of("/proc/self/stat", status, sizeof status - 1)] = '\0';
    const char *field = strrchr(status, ')');
    for (int number = NAME_FIELD; number < START_TIME_FIELD && field != NULL; number++) {
        field = strchr(field + 1, ' ');
    }
    return field != NULL ? strtoull(field, NULL, 10) : 0;
}

uint64_t process_identity(void)
{
    struct stat pid_namespace;
    const uint64_t place =
        stat("/proc/self/ns/pid", &pid_namespace) == 0 ? pid_namespace.st_ino : 0;
    return start_ticks() ^ place << 32;
}

size_t process_command(char *command, size_t room)
{
    size_t length = read_start_of("/proc/self/cmdline", command, room);
    while (length > 0 && command[length - 1] == '\0') {
        length--;
    }
    for (size_t i = 0; i < length; i++) {
        if (command[i] == '\0') {
            command[i] = ' ';
        }
    }
    return length;
}
