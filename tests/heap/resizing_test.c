/* Most resizes of small blocks exchange slots with a cached block, and a thread resizes its own
 * blocks without stopping others. Freezes, pins and callbacks must hold all the same. */
#define _DEFAULT_SOURCE
#include "tests/heap/partner.h"

#include "tests/support/pattern.h"

enum { WARM_UP_ROUNDS = 50, LONGER_BYTES = SMALL_BYTES / 2 };

typedef enum users { SINGLE_OWNER, SOLE_USER, TWO_THREADS, KINDS_OF_USERS } users;

static void resize_intact(partner *self, petal_handle block, size_t size)
{
    const size_t kept = (size_t)min64(petal_size(self->heap, block), size);
    if (petal_resize(self->heap, block, size) != PETAL_OK) {
        self->faults++;
        return;
    }
    void *contents = petal_pin(self->heap, block);
    self->faults += !pattern_holds(contents, 0, kept, block);
    pattern_write(contents, kept, size, block);
    self->faults += petal_unpin(self->heap, block) != PETAL_OK;
    self->faults += petal_size(self->heap, block) != size;
    self->allocated_bytes += kept;
}

static void resize_all(partner *self)
{
    for (size_t i = 0; i < BLOCKS; i++) {
        self->blocks[i] = self->blocks[i] != 0 ? self->blocks[i] : petal_alloc(self->heap, 0);
        resize_intact(self, self->blocks[i],
                      draw_log_uniform(&self->random, self->least_bytes, self->most_bytes));
    }
}

static void warm_up(partner *self)
{
    for (int i = 0; i < WARM_UP_ROUNDS; i++) {
        resize_all(self);
    }
}

/* `config` needs no capacity. */
static partner open_for(users users, petal_config config)
{
    skip_without_biases();
    config.capacity = CAPACITY;
    config.flags |= users == SINGLE_OWNER ? 0 : PETAL_THREAD_SAFE;
    partner self = {.heap = petal_create(&config),
                    .least_bytes = 1,
                    .most_bytes = SMALL_BYTES,
                    .random = test_seed()};
    enter(&self);
    if (users == TWO_THREADS) {
        partner visitor = {.heap = self.heap};
        start(&visitor);
        run(&visitor, enter);
        dismiss(&visitor);
    }
    return self;
}

static void check_and_close(const partner *self)
{
    assert_int_equal(self->faults, 0);
    assert_int_equal(petal_check(self->heap), PETAL_OK);
    petal_destroy(self->heap);
}

static uint64_t exchanged_bytes(const partner *self)
{
    return caches_exchanged_bytes(&self->heap->caches);
}

static void grow_and_shrink(partner *self, petal_handle block)
{
    resize_intact(self, block, LONGER_BYTES);
    resize_intact(self, block, 1);
}

/* Returns a block of one byte, which an exchange would grow to LONGER_BYTES. */
static petal_handle exchangeable_block(partner *self)
{
    warm_up(self);
    resize_intact(self, self->blocks[0], 1);
    grow_and_shrink(self, self->blocks[0]);
    const uint64_t before = exchanged_bytes(self);
    grow_and_shrink(self, self->blocks[0]);
    assert_int_equal(exchanged_bytes(self) - before, 2);
    return self->blocks[0];
}

TEST(nearly_all_resizes_of_small_blocks_are_exchanges_even_if_the_table_was_full)
{
    for (users users = 0; users < KINDS_OF_USERS; users++) {
        partner self = open_for(users, (petal_config){0});
        self.most_bytes = KIB;
        for (size_t i = 0; i < BLOCKS; i++) {
            self.blocks[i] = petal_alloc(self.heap, 0);
        }
        while (self.heap->store.table.free.count != 0) {
            petal_alloc(self.heap, 0);
        }
        warm_up(&self);
        const uint64_t exchanged = exchanged_bytes(&self);
        const uint64_t moved = stats_of(self.heap).moved_bytes;
        warm_up(&self);
        assert_true(exchanged_bytes(&self) - exchanged >
                    (stats_of(self.heap).moved_bytes - moved) / 4 * 3);
        check_and_close(&self);
    }
}

TEST(an_exchange_counts_as_a_move_of_the_bytes_that_both_sizes_cover)
{
    for (users users = 0; users < KINDS_OF_USERS; users++) {
        partner self = open_for(users, (petal_config){0});
        const petal_handle block = exchangeable_block(&self);
        resize_intact(&self, block, GRANULE_BYTES - 1);
        const petal_stats before = stats_of(self.heap);
        resize_intact(&self, block, LONGER_BYTES);
        const petal_stats after = stats_of(self.heap);
        assert_int_equal(after.moved_bytes - before.moved_bytes, GRANULE_BYTES - 1);
        assert_int_equal(after.copied_bytes - before.copied_bytes, GRANULE_BYTES - 1);
        assert_int_equal(after.live_bytes - before.live_bytes, LONGER_BYTES - GRANULE_BYTES + 1);
        assert_int_equal(after.live_blocks, before.live_blocks);
        check_and_close(&self);
    }
}

TEST(no_exchange_moves_a_block_that_is_pinned_frozen_or_freed)
{
    for (users users = 0; users < KINDS_OF_USERS; users++) {
        partner self = open_for(users, (petal_config){0});
        const petal_handle block = exchangeable_block(&self);
        const void *address = petal_pin(self.heap, block);
        assert_int_equal(petal_resize(self.heap, block, LONGER_BYTES), PETAL_ERROR_PINNED);
        assert_int_equal(petal_resize(self.heap, block, 2), PETAL_OK);
        assert_int_equal(petal_unpin(self.heap, block), PETAL_OK);

        assert_int_equal(petal_freeze(self.heap), PETAL_OK);
        assert_int_equal(petal_resize_pinned(self.heap, block, 1), PETAL_OK);
        assert_int_equal(petal_resize(self.heap, block, LONGER_BYTES), PETAL_ERROR_FROZEN);
        assert_ptr_equal(petal_get(self.heap, block), address);
        assert_int_equal(petal_thaw(self.heap), PETAL_OK);

        assert_int_equal(petal_free(self.heap, exchangeable_block(&self)), PETAL_OK);
        assert_int_equal(petal_resize(self.heap, block, LONGER_BYTES), PETAL_ERROR_BAD_HANDLE);
        assert_int_equal(petal_resize(self.heap, block, 1), PETAL_ERROR_BAD_HANDLE);
        check_and_close(&self);
    }
}

typedef struct follower {
    petal_heap *heap;
    void *address;
} follower;

static void follow(void *context, petal_handle handle, UNUSED void *from, void *to)
{
    follower *follower = context;
    follower->address = to;
    assert_int_equal(petal_resize(follower->heap, handle, LONGER_BYTES), PETAL_ERROR_IN_CALLBACK);
    assert_int_equal(petal_alloc(follower->heap, 1), 0);
}

TEST(on_move_hears_of_every_resize_that_moves_and_can_make_no_call)
{
    for (users users = 0; users < KINDS_OF_USERS; users++) {
        follower follower = {0};
        partner self = open_for(users, (petal_config){.on_move = follow, .context = &follower});
        follower.heap = self.heap;
        const petal_handle block = petal_alloc(self.heap, 0);
        for (int i = 0; i < BLOCKS; i++) {
            resize_intact(&self, block, i % 2 == 0 ? 1 : LONGER_BYTES);
            assert_ptr_equal(petal_get(self.heap, block), follower.address);
        }
        check_and_close(&self);
    }
}

TEST(resizing_its_own_large_block_leaves_another_threads_bias_alone)
{
    enum { LARGE_BYTES = 5 * KIB };
    partner self;
    partner other;
    meet(&self, &other, 0);
    const petal_handle block = petal_alloc(self.heap, 0);
    churn(&self);
    run(&other, churn_until_biased);
    resize_intact(&self, block, LARGE_BYTES);
    resize_intact(&self, block, 2 * (size_t)LARGE_BYTES);
    resize_intact(&self, block, LARGE_BYTES);
    assert_true(locks_guard(self.heap->store.locks, 1)->biased);
    part(&self, &other);
}

/* A freeze may refuse any of these. */
static void resize_chosen(partner *self)
{
    for (; !self->must_stop; self->rounds++) {
        petal_resize(self->heap, self->chosen, self->rounds % 2 == 0 ? LONGER_BYTES : SMALL_BYTES);
    }
}

static void wait_for_more_rounds(partner *other)
{
    enum { MORE = 20 };
    for (const unsigned seen = other->rounds; other->rounds - seen < MORE;) {
        sched_yield();
    }
}

TEST(once_a_freeze_has_returned_no_other_threads_resize_moves_a_block)
{
    enum { FREEZES = 300 };
    partner self;
    partner other;
    meet(&self, &other, 0);
    run(&other, choose_a_block_at_home);
    begin(&other, resize_chosen);
    for (int i = 0; i < FREEZES; i++) {
        wait_for_more_rounds(&other);
        self.faults += petal_freeze(self.heap) != PETAL_OK;
        const void *address = petal_get(self.heap, other.chosen);
        wait_for_more_rounds(&other);
        self.faults += petal_get(self.heap, other.chosen) != address;
        self.faults += petal_thaw(self.heap) != PETAL_OK;
    }
    finish(&other);
    assert_int_not_equal(exchanged_bytes(&self), 0);
    part(&self, &other);
}

/* Only the first pin meets the exchanges, since it makes the block's run common. */
TEST(no_write_is_lost_when_a_thread_pins_a_block_that_its_keeper_is_resizing)
{
    enum { MEETINGS = 40, WRITES = 100 };
    partner self;
    partner other;
    meet(&self, &other, 0);
    for (int i = 0; i < MEETINGS; i++) {
        run(&other, choose_a_block_at_home);
        begin(&other, resize_chosen);
        wait_for_more_rounds(&other);
        for (unsigned write = 0; write < WRITES; write++) {
            uint8_t *contents = petal_pin(self.heap, other.chosen);
            self.faults += write != 0 && *contents != write - 1;
            *contents = (uint8_t)write;
            self.faults += petal_unpin(self.heap, other.chosen) != PETAL_OK;
        }
        finish(&other);
    }
    part(&self, &other);
}

static void resize_until_stopped(partner *self)
{
    for (; !self->must_stop; self->rounds++) {
        resize_all(self);
    }
}

/* Sizes shift, so that pages open and close beside those in which the other thread exchanges. */
TEST(threads_resize_their_own_blocks_while_the_heap_changes_around_them)
{
    enum { PHASES = 4, ROUNDS = 12 };
    for (uint32_t flags = 0; flags <= PETAL_ADAPTIVE; flags += PETAL_ADAPTIVE) {
        partner self;
        partner other;
        meet(&self, &other, flags);
        self.random = test_seed();
        for (int phase = 0; phase < PHASES; phase++) {
            other.most_bytes = phase % 2 == 0 ? KIB : 8 * KIB;
            begin(&other, resize_until_stopped);
            wait_for_rounds(&other);
            for (int round = 0; round < ROUNDS; round++) {
                self.most_bytes = draw_log_uniform(&self.random, SMALL_BYTES, 32 * (size_t)KIB);
                resize_all(&self);
            }
            petal_compact(self.heap, SIZE_MAX);
            finish(&other);
        }
        part(&self, &other);
    }
}

static void reuse_until_stopped(partner *self)
{
    enum { REUSED_BYTES = 5 * KIB };
    for (; !self->must_stop; self->rounds++) {
        self->faults += petal_free(self->heap, self->chosen) != PETAL_OK;
        self->chosen = petal_alloc(self->heap, REUSED_BYTES);
    }
}

/* A giant that is allocated in a freeze lies among the other blocks. The search for it reads their
 * headers, which reuse writes. Only ThreadSanitizer can see that go wrong. */
TEST(the_search_for_stray_giants_reads_no_header_that_another_thread_is_writing)
{
    enum { FREEZES = 20, GIANT_BYTES = 2 * MIB };
    partner self;
    partner other;
    meet(&self, &other, 0);
    begin(&other, reuse_until_stopped);
    int searches = 0;
    for (int i = 0; i < FREEZES; i++) {
        wait_for_more_rounds(&other);
        self.faults += petal_freeze(self.heap) != PETAL_OK;
        const petal_handle giant = petal_alloc(self.heap, GIANT_BYTES);
        searches += self.heap->store.arena.giants_astray;
        wait_for_more_rounds(&other);
        self.faults += petal_thaw(self.heap) != PETAL_OK;
        self.faults += petal_free(self.heap, giant) != PETAL_OK;
    }
    finish(&other);
    assert_int_not_equal(searches, 0);
    part(&self, &other);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(
            nearly_all_resizes_of_small_blocks_are_exchanges_even_if_the_table_was_full),
        cmocka_unit_test(an_exchange_counts_as_a_move_of_the_bytes_that_both_sizes_cover),
        cmocka_unit_test(no_exchange_moves_a_block_that_is_pinned_frozen_or_freed),
        cmocka_unit_test(on_move_hears_of_every_resize_that_moves_and_can_make_no_call),
        cmocka_unit_test(resizing_its_own_large_block_leaves_another_threads_bias_alone),
        cmocka_unit_test(once_a_freeze_has_returned_no_other_threads_resize_moves_a_block),
        cmocka_unit_test(no_write_is_lost_when_a_thread_pins_a_block_that_its_keeper_is_resizing),
        cmocka_unit_test(threads_resize_their_own_blocks_while_the_heap_changes_around_them),
        cmocka_unit_test(
            the_search_for_stray_giants_reads_no_header_that_another_thread_is_writing),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
