/* Preloaded last in every run. As each process exits, it adds a line to the file that WITNESS_FILE
 * names: how many bytes glibc's own allocator holds. Under the shim that must be none. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static struct mallinfo2 (*glibc_mallinfo2)(void);
static const char *path;

__attribute__((constructor)) static void find_glibc(void)
{
    const void *found = dlsym(RTLD_NEXT, "mallinfo2");
    memcpy(&glibc_mallinfo2, &found, sizeof found);
    const char *given = getenv("WITNESS_FILE");
    path = given != NULL ? strdup(given) : "/dev/null"; /* Redis overwrites its environment */
}

__attribute__((destructor)) static void testify(void)
{
    const struct mallinfo2 info = glibc_mallinfo2();
    const int file = open(path, O_WRONLY | O_APPEND);
    dprintf(file, "%zu\n", info.arena + info.hblkhd);
    close(file);
}
