/* `petal compare`: runs a real command on each malloc. */
#define _GNU_SOURCE
#include "bench/petal/command/commands.h"
#include "bench/petal/command/executable.h"
#include "bench/petal/command/locate.h"
#include "bench/petal/command/report_file.h"
#include "bench/petal/command/trial.h"
#include "bench/petal/command/usage.h"
#include "bench/petal/compare/page.h"
#include "bench/petal/compare/results.h"
#include "bench/petal/report/printable.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

enum { EXIT_SIGNAL_BASE = 128 };

static const syntax compare_syntax = {
    .kind = FOR_COMPARE,
    .introduction =
        "Usage: petal compare [OPTION...] -- COMMAND [ARGUMENT...]\n\n"
        "Tells which malloc suits a program best. Runs COMMAND REPEATEDLY, on each malloc that is\n"
        "installed, and gives the memory and time of all its processes in a table and a report.\n"
        "Every run gets the same standard input, and its output is dropped. Ctrl-C stops, and\n"
        "shows the runs that had ended.\n",
    .default_allocators = "petal-malloc,jemalloc,jemalloc-purge,glibc,mimalloc,tcmalloc",
    .default_runs = "5",
};

/* As it would be typed to a shell. */
static void put_word(const char *word, FILE *out)
{
    if (*word != '\0' && strpbrk(word, " \t\n\"'\\$`|&;<>()*?[#~") == NULL) {
        fputs(word, out);
        return;
    }
    fputc('\'', out);
    for (; *word != '\0'; word++) {
        fputs(*word == '\'' ? "'\\''" : (const char[]){*word, '\0'}, out);
    }
    fputc('\'', out);
}

/* For the caller to free. NULL if memory runs out. */
static char *join_words(char *const *words)
{
    char *line = NULL;
    size_t length;
    FILE *out = open_memstream(&line, &length);
    for (char *const *word = words; out != NULL && *word != NULL; word++) {
        fputs(word == words ? "" : " ", out);
        put_word(*word, out);
    }
    if (out != NULL) {
        fclose(out);
    }
    return line;
}

static void print_page(const void *contest, FILE *out)
{
    print_contest_page(contest, out);
}

static void print_for_people(const contest *contest, const json_t *document)
{
    table table;
    tabulate_contest(&table, contest);
    put_printable(contest->title, stdout);
    fputs("\n\n", stdout);
    table_print(&table, stdout);
    putchar('\n');
    put_wrapped(json_string_value(json_object_get(document, "conclusion")), stdout);
    const char *environment = json_string_value(json_object_get(document, "environment"));
    if (environment != NULL) {
        fputs("To switch: ", stdout);
        put_printable(environment, stdout);
        putchar('\n');
    }
    putchar('\n');
    put_wrapped(contest_legend, stdout);
}

/* False if something failed, or nothing was measured. */
static bool present(const request *request, const contest *contest)
{
    json_t *document = describe_contest(contest);
    const bool any = json_array_size(json_object_get(document, "results")) > 0;
    const bool written = any && write_report(request->report, print_page, contest);
    if (request->format == OUTPUT_JSON) {
        print_json(document, stdout);
    } else if (request->format == OUTPUT_CSV) {
        print_csv(document, stdout);
    } else if (any) {
        print_for_people(contest, document);
    }
    if (request->format == OUTPUT_TABLE && written) {
        printf("\nReport: %s\n", request->report);
    }
    fflush(stdout);
    const json_t *caveats = json_object_get(document, "caveats");
    for (size_t i = 0; i < json_array_size(caveats); i++) {
        complain("warning: ", json_string_value(json_array_get(caveats, i)));
    }
    tell_of_absentees(document, "skipped");
    tell_of_absentees(document, "failed");
    json_decref(document);
    size_t spoiled_runs = 0;
    for (size_t i = 0; i < contest->count; i++) {
        spoiled_runs += contest->entrants[i].spoiled_runs;
    }
    return written && spoiled_runs == 0;
}

/* Returns the status to exit with. */
static int hold_and_present(const request *request, contest *contest, const char *witness)
{
    const bool held = hold_contest(contest, witness);
    const bool sound = held && present(request, contest);
    const measurement *usual = &contest->usual.measured;
    if (contest->interrupt != 0) {
        raise(contest->interrupt); /* so that a shell script stops too */
    }
    if (usual->start_error != 0) {
        errno = usual->start_error;
        return complain_cannot_run(contest->command[0]);
    }
    const char *obstacle = held ? NULL : preload_obstacle(contest->executable);
    if (obstacle != NULL) {
        fprintf(stderr, "petal: %s %s\n", contest->command[0], obstacle);
    }
    if (usual->status != 0) {
        return WIFSIGNALED(usual->status) ? EXIT_SIGNAL_BASE + WTERMSIG(usual->status)
                                          : WEXITSTATUS(usual->status);
    }
    return sound ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int compare_executable(const request *request, const char *executable, const char *witness)
{
    allocator allocators[MAX_ALLOCATORS];
    const size_t count = list_allocators(request, NULL, allocators);
    char *title = join_words(request->command);
    char *petal_malloc = locate(COMPANION_MALLOC);
    contest contest = {.executable = executable,
                       .command = request->command,
                       .title = title,
                       .rounds = request->runs,
                       .shows_output = request->shows_output,
                       .entrants = calloc(count, sizeof(entrant)),
                       .count = count};
    int status = EXIT_FAILURE;
    if (title == NULL || contest.entrants == NULL) {
        perror("petal");
    } else {
        for (size_t i = 0; i < count; i++) {
            if (allocators[i].kind == ALLOCATOR_PETAL_MALLOC && petal_malloc != NULL) {
                allocators[i].library = petal_malloc;
                allocators[i].is_path = true;
            }
            contest.entrants[i].allocator = allocators[i];
        }
        status = hold_and_present(request, &contest, witness);
    }
    free(contest.entrants);
    free(petal_malloc);
    free(title);
    return status;
}

int compare_main(int argc, char **argv)
{
    request request;
    const int refusal = parse_request(&compare_syntax, argc, argv, &request);
    if (refusal != CARRY_ON) {
        return refusal;
    }
    if (chosen_heaps(&request) > 0) {
        return refuse_usage(argv[0], "a program cannot run on Petal's handles unchanged; choose "
                                     "petal-malloc, or try 'petal measure'");
    }
    char *executable = find_executable(request.command[0]);
    if (executable == NULL) {
        return complain_cannot_run(request.command[0]);
    }
    char *witness = locate_or_complain(COMPANION_WITNESS);
    const int status = witness != NULL && report_can_be_written(&request)
                           ? compare_executable(&request, executable, witness)
                           : EXIT_FAILURE;
    free(witness);
    free(executable);
    return status;
}
