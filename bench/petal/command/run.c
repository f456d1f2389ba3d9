/* petal run */
#define _GNU_SOURCE
#include "bench/petal/command/commands.h"
#include "bench/petal/command/executable.h"
#include "bench/petal/command/preload.h"
#include "bench/petal/command/usage.h"

#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char usage[] =
    "Usage: petal run -- COMMAND [ARGUMENT...]\n"
    "\n"
    "Runs COMMAND, and whatever it starts, with Petal's malloc. Blocks from malloc never\n"
    "move. Blocks from <petal/hmalloc.h> live in one compacting arena.\n"
    "\n"
    "  -h, --help      print this\n"
    "\n"
    "Environment:\n"
    "  PETAL_CAPACITY  the arena's size, such as 512M or 2GiB\n"
    "  PETAL_EPSILON   the share of it that may be wasted, such as 0.03, 1/32 or 3%\n"
    "  PETAL_POLICY    deferred, eager, eager-deterministic, bounded or slide\n"
    "  PETAL_ADAPTIVE  1 lets it keep room that the program asks for again and again\n"
    "  PETAL_STATS     1 prints figures on stderr as each process exits\n";

/* Returns only if it fails. The program takes over this process, so its signals and its exit status
 * need no passing on. */
static int become(const char *executable, char *const command[])
{
    char *library = locate_for_preload(COMPANION_MALLOC);
    if (library == NULL) {
        return EXIT_FAILURE;
    }
    const char *obstacle = preload_obstacle(executable);
    if (obstacle != NULL) {
        fprintf(stderr, "petal: running without Petal: %s %s\n", command[0], obstacle);
    }
    if (preload_first(library)) {
        execvp(executable, command);
    }
    const int status = complain_cannot_run(command[0]);
    free(library);
    return status;
}

int run_main(int argc, char **argv)
{
    static const struct option options[] = {{"help", no_argument, NULL, OPTION_HELP}, {0}};
    const int option = getopt_long(argc, argv, "+:h", options, NULL);
    if (option == 'h' || option == OPTION_HELP) {
        fputs(usage, stdout);
        return EXIT_SUCCESS;
    }
    if (option != -1) {
        return refuse_option(option, argv, "");
    }
    if (optind == argc) {
        return refuse_usage(argv[0], "COMMAND is missing");
    }
    char *executable = find_executable(argv[optind]);
    const int status =
        executable != NULL ? become(executable, argv + optind) : complain_cannot_run(argv[optind]);
    free(executable);
    return status;
}
