#include <petal.h>
#include <stdio.h>

int main(void)
{
    petal_heap *heap = petal_create(&(petal_config){.capacity = 1 << 20});
    petal_handle name = petal_alloc(heap, 6);
    snprintf(petal_get(heap, name), 6, "petal");
    petal_resize(heap, name, 100000); /* the block may move; the handle stays good */
    puts(petal_get(heap, name));
    petal_destroy(heap);
}
