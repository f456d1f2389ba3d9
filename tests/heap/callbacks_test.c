/* The move callback, the out-of-memory callback, and calls made from inside them. */
#include "tests/support/fixture.h"

#include "tests/support/pattern.h"

enum { CAPACITY = 128 * KIB, BLOCK_BYTES = 3 * KIB, MOST_BLOCKS = 64 };

/* ---- Calling back in ---- */

typedef struct intruder {
    petal_heap *heap;
    petal_handle target;
    size_t visits;
} intruder;

static void assert_request_refused(petal_heap *heap, bool granted)
{
    assert_false(granted);
    assert_int_equal(petal_last_error(heap), PETAL_ERROR_IN_CALLBACK);
}

static void intrude(intruder *self)
{
    petal_heap *heap = self->heap;
    self->visits++;
    assert_request_refused(heap, petal_alloc(heap, 1) != 0);
    assert_request_refused(heap, petal_alloc(heap, BLOCK_BYTES) != 0);
    assert_request_refused(heap, petal_alloc_zeroed(heap, 1, 1) != 0);
    assert_request_refused(heap, petal_alloc_aligned(heap, 64, 1) != 0);
    assert_request_refused(heap, petal_pin(heap, self->target) != NULL);
    assert_int_equal(petal_unpin(heap, self->target), PETAL_ERROR_IN_CALLBACK);
    assert_int_equal(petal_free(heap, self->target), PETAL_ERROR_IN_CALLBACK);
    assert_int_equal(petal_resize(heap, self->target, 2), PETAL_ERROR_IN_CALLBACK);
    assert_int_equal(petal_freeze(heap), PETAL_ERROR_IN_CALLBACK);
    assert_int_equal(petal_thaw(heap), PETAL_ERROR_IN_CALLBACK);
    assert_int_equal(petal_check(heap), PETAL_ERROR_IN_CALLBACK);
    assert_int_equal(petal_compact(heap, SIZE_MAX), 0);
    assert_int_equal(petal_available(heap), 0);
}

static bool intrude_on_walk(void *context, const petal_extent *extent)
{
    (void)extent;
    intruder *self = context;
    intrude(self);
    assert_true(is_intact(self->heap, self->target));
    assert_int_equal(petal_size(self->heap, self->target), 1);
    assert_int_equal(petal_walk(self->heap, intrude_on_walk, self), PETAL_ERROR_IN_CALLBACK);
    return true;
}

static void intrude_on_move(void *context, petal_handle handle, void *from, void *to)
{
    (void)from, (void)to;
    intruder *self = context;
    if (self->target == 0) {
        return; /* it is still being allocated */
    }
    intrude(self);
    assert_null(petal_get(self->heap, handle));
    assert_null(petal_get(self->heap, self->target));
    assert_int_equal(petal_size(self->heap, self->target), 0);
    assert_int_equal(petal_walk(self->heap, intrude_on_walk, self), PETAL_ERROR_IN_CALLBACK);
}

TEST(calls_from_a_move_callback_fail_and_damage_nothing)
{
    intruder self = {0};
    self.heap = open_heap(
        (petal_config){.capacity = CAPACITY, .on_move = intrude_on_move, .context = &self});
    self.target = alloc_filled(self.heap, 1);
    petal_handle blocks[32];
    for (size_t i = 0; i < COUNT_OF(blocks); i++) {
        blocks[i] = alloc_filled(self.heap, BLOCK_BYTES);
    }
    for (size_t i = 0; i < COUNT_OF(blocks); i += 2) {
        assert_int_equal(petal_free(self.heap, blocks[i]), PETAL_OK);
    }
    alloc_filled(self.heap, CAPACITY / 2 - 8 * KIB);
    assert_true(self.visits > 0);
    assert_true(is_intact(self.heap, self.target));
    for (size_t i = 1; i < COUNT_OF(blocks); i += 2) {
        assert_true(is_intact(self.heap, blocks[i]));
    }
    close_heap(self.heap);
}

TEST(calls_from_a_walk_fail_and_damage_nothing)
{
    intruder self = {.heap = open_heap((petal_config){.capacity = CAPACITY})};
    self.target = alloc_filled(self.heap, 1);
    assert_int_equal(petal_walk(self.heap, intrude_on_walk, &self), PETAL_OK);
    assert_true(self.visits > 0);
    assert_true(is_intact(self.heap, self.target));
    assert_int_equal(petal_free(self.heap, self.target), PETAL_OK);
    close_heap(self.heap);
}

/* ---- Running out of memory ---- */

/* Evicts its oldest block each time it is told that the heap is full. */
typedef struct cache {
    petal_handle blocks[MOST_BLOCKS]; /* a ring */
    size_t oldest;
    size_t end;
    size_t calls;
    size_t size_asked;
    bool allocates; /* from inside the callback */
} cache;

static bool evict(void *context, petal_heap *heap, size_t size)
{
    cache *self = context;
    const size_t calls = ++self->calls;
    self->size_asked = size;
    if (self->allocates) {
        assert_int_equal(petal_alloc(heap, size), 0);
        assert_int_equal(petal_last_error(heap), PETAL_ERROR_NO_ROOM);
        assert_int_equal(self->calls, calls);
    }
    if (self->oldest == self->end) {
        return false;
    }
    const petal_handle victim = self->blocks[self->oldest++ % MOST_BLOCKS];
    assert_true(is_intact(heap, victim));
    assert_int_equal(petal_free(heap, victim), PETAL_OK);
    return true;
}

static void add_to_cache(petal_heap *heap, cache *self, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const petal_handle handle = alloc_filled(heap, BLOCK_BYTES);
        self->blocks[self->end++ % MOST_BLOCKS] = handle;
    }
}

static petal_heap *open_cache(cache *self, size_t count)
{
    petal_heap *heap =
        open_heap((petal_config){.capacity = CAPACITY, .on_full = evict, .context = self});
    add_to_cache(heap, self, count);
    return heap;
}

TEST(the_full_callback_evicts_only_when_a_request_does_not_fit)
{
    cache self = {0};
    petal_heap *heap = open_cache(&self, 30);
    assert_int_equal(self.calls, 0);
    add_to_cache(heap, &self, 200);
    assert_int_equal(self.size_asked, BLOCK_BYTES);
    assert_in_range(self.end - self.oldest, 37, CAPACITY / BLOCK_BYTES);
    close_heap(heap);
}

TEST(every_kind_of_request_is_retried_until_it_fits)
{
    enum { SIZE = CAPACITY * 2 / 3 };
    cache self = {0};
    petal_heap *heap = open_cache(&self, 50);
    const petal_handle zeroed = petal_alloc_zeroed(heap, 1, SIZE);
    assert_true(zeroed != 0 && all_bytes_are(petal_get(heap, zeroed), SIZE, 0));
    assert_int_equal(petal_free(heap, zeroed), PETAL_OK);

    add_to_cache(heap, &self, 50);
    const petal_handle aligned = petal_alloc_aligned(heap, KIB, SIZE);
    assert_true(aligned != 0 && (uintptr_t)petal_get(heap, aligned) % KIB == 0);
    assert_int_equal(petal_free(heap, aligned), PETAL_OK);

    const petal_handle grown = alloc_filled(heap, 100);
    add_to_cache(heap, &self, 50);
    assert_int_equal(petal_resize(heap, grown, SIZE), PETAL_OK);
    assert_true(pattern_holds(petal_get(heap, grown), 0, 100, grown));
    close_heap(heap);
}

TEST(a_request_fails_once_the_full_callback_gives_up)
{
    cache self = {0};
    petal_heap *heap = open_cache(&self, 5);
    alloc_filled(heap, CAPACITY / 2);
    assert_int_equal(petal_alloc(heap, CAPACITY / 2), 0);
    assert_int_equal(petal_last_error(heap), PETAL_ERROR_NO_ROOM);
    assert_int_equal(self.calls, 6);
    close_heap(heap);
}

TEST(a_request_from_the_full_callback_fails_without_calling_it_again)
{
    cache self = {.allocates = true};
    petal_heap *heap = open_cache(&self, 100);
    assert_true(self.calls > 0);
    close_heap(heap);
}

TEST(a_resize_fails_cleanly_if_the_full_callback_evicts_that_very_block)
{
    cache self = {0};
    petal_heap *heap = open_cache(&self, 30);
    assert_int_equal(petal_resize(heap, self.blocks[0], CAPACITY / 2), PETAL_ERROR_BAD_HANDLE);
    close_heap(heap);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(calls_from_a_move_callback_fail_and_damage_nothing),
        cmocka_unit_test(calls_from_a_walk_fail_and_damage_nothing),
        cmocka_unit_test(the_full_callback_evicts_only_when_a_request_does_not_fit),
        cmocka_unit_test(every_kind_of_request_is_retried_until_it_fits),
        cmocka_unit_test(a_request_fails_once_the_full_callback_gives_up),
        cmocka_unit_test(a_request_from_the_full_callback_fails_without_calling_it_again),
        cmocka_unit_test(a_resize_fails_cleanly_if_the_full_callback_evicts_that_very_block),
    };
    select_tests(argc, argv);
    return run_on_every_kind_of_heap(tests, COUNT_OF(tests));
}
