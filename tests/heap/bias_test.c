/* Threads that keep to their own blocks keep out of each other's way, and do without atomics. That
 * must end safely whenever another thread has business with their blocks or their caches. */
#define _DEFAULT_SOURCE
#include "tests/heap/partner.h"

#include "tests/support/promises.h"

static void churn_in_turns(partner *self, partner *other, int turns)
{
    for (int i = 0; i < turns; i++) {
        churn(self);
        run(other, churn);
    }
}

TEST(threads_that_keep_to_their_own_blocks_keep_their_own_runs_of_the_table)
{
    enum { ROUNDS = 10, TURNS = 20 };
    partner self;
    partner other;
    meet(&self, &other, 0);
    for (int i = 0; i < ROUNDS; i++) {
        churn_in_turns(&self, &other, TURNS);
        petal_compact(self.heap, SIZE_MAX); /* which frees the entries of both threads' caches */
    }
    for (size_t i = 0; i < BLOCKS; i++) {
        assert_int_equal(home_of(self.heap, self.blocks[i]), 0);
        assert_int_equal(home_of(self.heap, other.blocks[i]), 1);
    }
    churn_until_biased(&self);
    run(&other, churn_until_biased);
    part(&self, &other);
}

static void pin_and_unpin(partner *self)
{
    for (; !self->must_stop; self->rounds++) {
        self->faults += petal_pin(self->heap, self->chosen) == NULL;
        self->faults += petal_unpin(self->heap, self->chosen) != PETAL_OK;
    }
}

TEST(no_pin_is_lost_when_another_thread_pins_a_block_that_its_keeper_is_pinning)
{
    enum { MEETINGS = 60, PINS = 2000 };
    partner self;
    partner other;
    meet(&self, &other, 0);
    for (int i = 0; i < MEETINGS; i++) {
        run(&other, choose_a_block_at_home);
        begin(&other, pin_and_unpin);
        wait_for_rounds(&other);
        for (int pin = 0; pin < PINS; pin++) {
            self.faults += petal_pin(self.heap, other.chosen) == NULL;
            self.faults += petal_free(self.heap, other.chosen) != PETAL_ERROR_PINNED;
            self.faults += petal_unpin(self.heap, other.chosen) != PETAL_OK;
        }
        finish(&other);
        assert_int_equal(home_of(self.heap, other.chosen), COMMON_RUN);
        assert_int_equal(petal_free(self.heap, other.chosen), PETAL_OK);
    }
    part(&self, &other);
}

static void pin_chosen(partner *self)
{
    self->faults += petal_pin(self->heap, self->chosen) == NULL;
}

static void find_chosen_gone(partner *self)
{
    self->faults += petal_pin(self->heap, self->chosen) != NULL;
    self->faults += petal_free(self->heap, self->chosen) != PETAL_ERROR_BAD_HANDLE;
}

TEST(a_pin_made_under_a_bias_holds_for_other_threads_and_they_can_drop_it)
{
    partner self;
    partner other;
    meet(&self, &other, 0);
    churn_until_biased(&self);
    run(&other, choose_a_block_at_home);
    run(&other, pin_chosen);
    assert_int_equal(petal_free(self.heap, other.chosen), PETAL_ERROR_PINNED);
    assert_int_equal(home_of(self.heap, other.chosen), COMMON_RUN);
    assert_int_equal(petal_unpin(self.heap, other.chosen), PETAL_OK);
    assert_int_equal(petal_free(self.heap, other.chosen), PETAL_OK);
    run(&other, churn_until_biased);
    run(&other, find_chosen_gone);
    part(&self, &other);
}

TEST(the_biased_cache_of_a_sleeping_thread_is_emptied_when_room_is_wanted)
{
    partner self;
    partner other;
    meet(&self, &other, 0);
    run(&other, churn_until_biased);
    assert_true(locks_guard(self.heap->store.locks, 1)->biased);
    assert_int_not_equal(cache_held(caches_at(&self.heap->caches, 1)), 0);
    petal_compact(self.heap, SIZE_MAX);
    assert_int_equal(cache_held(caches_at(&self.heap->caches, 1)), 0);
    run(&other, churn_until_biased);
    part(&self, &other);
}

/* The new heap is likely to have the old one's address. */
TEST(what_a_thread_knew_of_a_destroyed_heap_is_not_used_for_the_next)
{
    partner self;
    partner other;
    meet(&self, &other, 0);
    churn_until_biased(&self);
    petal_destroy(self.heap);
    self.heap = other.heap =
        petal_create(&(petal_config){.capacity = CAPACITY, .flags = PETAL_THREAD_SAFE});
    run(&other, enter);
    partner visitor = {.heap = self.heap};
    start(&visitor);
    run(&visitor, enter);
    dismiss(&visitor);
    assert_true(locks_are_shared(self.heap->store.locks));
    assert_false(locks_is_seated(self.heap->store.locks));
    part(&self, &other);
}

/* A keeper writes its activity without any lock. So a cache must never pass from one live thread to
 * another, as the first would if the creator kept it and then another became the sole user. */
TEST(the_creator_of_a_mapped_heap_keeps_no_cache_until_it_makes_a_call)
{
    skip_without_biases();
    partner self = {
        .heap = petal_create(&(petal_config){.capacity = CAPACITY, .flags = PETAL_THREAD_SAFE})};
    const cache_guard *first = locks_guard(self.heap->store.locks, 0);
    assert_null(first->keeper);
    enter(&self);
    assert_true(guard_is_kept(first));
    petal_destroy(self.heap);
}

/* Heaps in one buffer have one address. */
TEST(a_thread_that_found_no_cache_in_a_destroyed_heap_gets_one_in_the_next)
{
    enum { BUFFER_BYTES = 3 * MIB };
    static char buffer[BUFFER_BYTES];
    const petal_config config = {
        .buffer = buffer, .capacity = sizeof buffer, .flags = PETAL_THREAD_SAFE};
    petal_heap *heap = petal_create(&config);
    assert_int_equal(heap->store.locks->cache_count, 2);
    partner keeper = {.heap = heap};
    partner latecomer = {.heap = heap};
    start(&keeper);
    start(&latecomer);
    run(&keeper, enter);
    run(&latecomer, enter);
    petal_destroy(heap);

    assert_ptr_equal(petal_create(&config), heap);
    run(&latecomer, enter);
    assert_int_equal(caches_users(&heap->caches), 2);
    dismiss(&keeper);
    dismiss(&latecomer);
    petal_destroy(heap);
}

/* With one tag for both, a thread that keeps cache 0 of one heap and cache 1 of the other would
 * come to the wrong cache whenever it changed heaps. */
TEST(a_lasting_heap_shares_its_tag_with_none_of_those_that_come_and_go)
{
    const petal_config config = {.capacity = MIB, .flags = PETAL_THREAD_SAFE};
    petal_heap *lasting = petal_create(&config);
    for (int i = 0; i < 2 * HEAP_TAGS; i++) {
        petal_heap *passing = petal_create(&config);
        assert_int_not_equal(passing->store.locks->tag, lasting->store.locks->tag);
        petal_destroy(passing);
    }
    petal_destroy(lasting);
}

/* Leaves many times more blocks in its lists than are shed at once. */
static void fill_cache(partner *self)
{
    enum { CLASSES = 64, EACH = 128 };
    static petal_handle handles[CLASSES * EACH];
    for (size_t i = 0; i < COUNT_OF(handles); i++) {
        handles[i] = petal_alloc(self->heap, bytes_in(1 + i / EACH));
    }
    for (size_t i = 0; i < COUNT_OF(handles); i++) {
        self->faults += handles[i] == 0 || petal_free(self->heap, handles[i]) != PETAL_OK;
    }
}

TEST(the_heap_shrinks_when_the_block_that_paid_for_full_caches_is_freed)
{
    enum { GIANT_BYTES = CAPACITY / 8 * 7 };
    partner self;
    partner other;
    meet(&self, &other, 0);
    const petal_handle giant = petal_alloc(self.heap, GIANT_BYTES);
    assert_int_not_equal(giant, 0);
    fill_cache(&self);
    run(&other, fill_cache);
    const petal_config config = {.capacity = CAPACITY};
    const uint64_t promised = promised_footprint(&config, stats_of(self.heap).table_bytes);
    heap_enter(self.heap);
    const uint64_t cached_granules = caches_count(&self.heap->caches).granules;
    heap_leave(self.heap);
    assert_true(cached_granules * GRANULE_BYTES > 2 * promised);
    assert_int_equal(petal_free(self.heap, giant), PETAL_OK);
    assert_in_range(stats_of(self.heap).footprint_bytes, 0, promised);
    part(&self, &other);
}

enum { MANY = 20000 };

static void fill_and_drain(partner *self)
{
    static petal_handle handles[MANY];
    for (size_t i = 0; i < MANY; i++) {
        handles[i] = petal_alloc(self->heap, 1 + i % SMALL_BYTES);
    }
    for (size_t i = 0; i < MANY; i++) {
        self->faults += handles[i] == 0 || petal_free(self->heap, handles[i]) != PETAL_OK;
    }
}

TEST(the_table_grows_no_longer_for_threads_that_take_turns_to_have_many_blocks)
{
    partner self;
    partner other;
    meet(&self, &other, 0);
    for (int i = 0; i < 2; i++) {
        fill_and_drain(&self);
        run(&other, fill_and_drain);
    }
    const handle_table *table = &self.heap->store.table;
    assert_in_range(table_entries(table), MANY, MANY + table->shape.extra_entries);
    part(&self, &other);
}

TEST(threads_that_churn_large_blocks_in_an_adaptive_heap_seldom_need_a_hole)
{
    enum { TURNS = 300, SHARE_FROM_HOLES = 50 };
    partner self;
    partner other;
    meet(&self, &other, PETAL_ADAPTIVE);
    self.least_bytes = other.least_bytes = 4 * (size_t)KIB;
    self.most_bytes = other.most_bytes = 64 * (size_t)KIB;
    churn_in_turns(&self, &other, TURNS);
    const uint32_t reused = self.heap->store.arena.zone.reused;
    self.allocated_bytes = other.allocated_bytes = 0;
    churn_in_turns(&self, &other, TURNS);
    assert_in_range(bytes_in(self.heap->store.arena.zone.reused - reused), 0,
                    (self.allocated_bytes + other.allocated_bytes) / SHARE_FROM_HOLES);
    part(&self, &other);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(threads_that_keep_to_their_own_blocks_keep_their_own_runs_of_the_table),
        cmocka_unit_test(
            no_pin_is_lost_when_another_thread_pins_a_block_that_its_keeper_is_pinning),
        cmocka_unit_test(a_pin_made_under_a_bias_holds_for_other_threads_and_they_can_drop_it),
        cmocka_unit_test(the_biased_cache_of_a_sleeping_thread_is_emptied_when_room_is_wanted),
        cmocka_unit_test(what_a_thread_knew_of_a_destroyed_heap_is_not_used_for_the_next),
        cmocka_unit_test(the_creator_of_a_mapped_heap_keeps_no_cache_until_it_makes_a_call),
        cmocka_unit_test(a_thread_that_found_no_cache_in_a_destroyed_heap_gets_one_in_the_next),
        cmocka_unit_test(a_lasting_heap_shares_its_tag_with_none_of_those_that_come_and_go),
        cmocka_unit_test(the_heap_shrinks_when_the_block_that_paid_for_full_caches_is_freed),
        cmocka_unit_test(the_table_grows_no_longer_for_threads_that_take_turns_to_have_many_blocks),
        cmocka_unit_test(threads_that_churn_large_blocks_in_an_adaptive_heap_seldom_need_a_hole),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
