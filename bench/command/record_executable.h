/* Starting a program with a library preloaded. */
#ifndef PETAL_BENCH_COMMAND_RECORD_EXECUTABLE_H
#define PETAL_BENCH_COMMAND_RECORD_EXECUTABLE_H

#include <stdbool.h>

/* The file that execvp would run, for the caller to free. NULL with errno if there is none. */
char *find_executable(const char *name);

/* Why LD_PRELOAD has no effect on it, to follow its name: "is statically linked...". NULL if there
 * is no reason to be seen. For a script, the reason is its interpreter's. */
const char *preload_obstacle(const char *path);

/* Puts `library`, an absolute path, before any that is preloaded already, for the programs that
 * this process runs. May change the string. False with errno on failure. */
bool preload_first(char *library);

/* Says why by errno, and returns the exit status that a shell would give. */
int complain_cannot_run(const char *name);

#endif
