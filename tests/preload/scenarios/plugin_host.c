/* Loads a library privately, as interpreters load their modules, and calls one function in it.
 * Usage: plugin_host LIBRARY FUNCTION */
#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int argc, char **argv)
{
    if (argc != 3) {
        return EXIT_FAILURE;
    }
    void *library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
    const void *found = library != NULL ? dlsym(library, argv[2]) : NULL;
    if (found == NULL) {
        fprintf(stderr, "%s\n", dlerror());
        return EXIT_FAILURE;
    }
    void (*function)(void) = NULL;
    memcpy(&function, &found, sizeof found);
    function();
    return EXIT_SUCCESS;
}
