/* Calls made from a second translation unit, which must reach the same heaps and error codes. */
#ifndef PETAL_TESTS_ADAPTERS_ELSEWHERE_H
#define PETAL_TESTS_ADAPTERS_ELSEWHERE_H

#include <petal/mac.h>
#include <petal/win32.h>

void dispose_elsewhere(Handle handle);
HGLOBAL free_elsewhere(HGLOBAL handle);

#endif
