/* Uses each public header. It is compiled both as C and as C++. */
#include <petal.h>
#include <petal/hmalloc.h>
#include <petal/mac.h>
#include <petal/win32.h>

#include <stdio.h>

int main(void)
{
    static petal_config config;
    config.capacity = PETAL_MIN_CAPACITY;
    petal_heap *heap = petal_create(&config);
    const hmalloc_handle block = hmalloc(2);
    printf("%zu %zu %ld %zu\n", petal_size(heap, petal_alloc(heap, 1)), hsize(block),
           GetHandleSize(NewHandle(3)), GlobalSize(GlobalAlloc(GHND, 4)));
    hfree(block);
    petal_destroy(heap);
}
