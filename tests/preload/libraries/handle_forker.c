/* Uses handles in its fork handlers. It is linked to start first, so when it is preloaded after the
 * shim, they run while the shim holds every lock. */
#include <petal/hmalloc.h>
#include <pthread.h>

static void use_handles(void)
{
    const hmalloc_handle handle = hrealloc(hmalloc(1), 2);
    if (hsize(handle) != 2 || hpin(handle) == NULL) {
        abort();
    }
    hunpin(handle);
    hfree(handle);
}

__attribute__((constructor)) static void start(void)
{
    pthread_atfork(use_handles, use_handles, use_handles);
}
