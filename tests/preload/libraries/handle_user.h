/* A shared library, in C++, that trades handles with the program. */
#ifndef PETAL_TESTS_PRELOAD_HANDLE_USER_H
#define PETAL_TESTS_PRELOAD_HANDLE_USER_H

#include <petal/hmalloc.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A string that was allocated before main. */
hmalloc_handle library_greeting(void);

/* Frees the block, and returns what its size was. */
size_t library_take(hmalloc_handle handle);

#ifdef __cplusplus
}
#endif

#endif
