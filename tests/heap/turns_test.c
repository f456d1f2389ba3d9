#define _DEFAULT_SOURCE
#include "tests/support/fixture.h"

#include <pthread.h>

enum {
    CAPACITY = 40 * MIB, /* enough for the table's runs to have homes */
    MOST_THREADS = 20,   /* more than there are caches */
    MOST_BLOCKS = 8192,
    TURNS = 60,
    LONGEST_TURN = 3000,
    GUEST_SHARE = 8 /* of the turns are spent on another thread's blocks */
};

typedef struct holding {
    model_block *blocks[MOST_BLOCKS];
    size_t count;
} holding;

typedef struct game {
    heap_model *model;
    uint64_t random;
    size_t threads;
    size_t turn;
    size_t refusals;
    pthread_mutex_t lock;
    pthread_cond_t turn_has_ended;
    holding holdings[MOST_THREADS];
} game;

typedef struct player {
    game *game;
    size_t number;
    pthread_t thread;
} player;

/* The model fails unless a refusal is one that the promise to fit allows. */
static bool add_one(game *game, holding *held, size_t size)
{
    model_block *block = held->count == MOST_BLOCKS ? NULL : model_alloc(game->model, size);
    if (block != NULL) {
        held->blocks[held->count++] = block;
    }
    game->refusals += block == NULL && held->count != MOST_BLOCKS;
    return block != NULL;
}

static void free_one(game *game, holding *held)
{
    if (held->count != 0) {
        const size_t chosen = (size_t)draw_below(&game->random, held->count);
        model_free(game->model, held->blocks[chosen]);
        held->blocks[chosen] = held->blocks[--held->count];
    }
}

/* A turn allocates, frees or does both, with sizes for the lists, for the bins or for neither. */
static void take_turn(game *game, size_t number)
{
    static const size_t size_limits[] = {128, KIB, 4 * KIB, 64 * KIB, 2 * MIB};
    const size_t most = size_limits[draw_below(&game->random, COUNT_OF(size_limits))];
    const bool is_guest = draw_below(&game->random, GUEST_SHARE) == 0;
    holding *held = &game->holdings[is_guest ? draw_below(&game->random, game->threads) : number];
    const bool allocates = draw_below(&game->random, 3) != 0;
    const bool frees = !allocates || draw_below(&game->random, 3) == 0;
    bool goes_on = true;
    for (uint64_t steps = min64(LONGEST_TURN, 2 * CAPACITY / most); steps != 0 && goes_on;
         steps--) {
        if (frees) {
            free_one(game, held);
        }
        goes_on = allocates ? add_one(game, held, draw_between(&game->random, most / 8, most))
                            : held->count != 0;
    }
}

/* No thread ends early, or the next would inherit its cache. */
static void *play(void *context)
{
    const player *self = context;
    game *game = self->game;
    pthread_mutex_lock(&game->lock);
    while (game->turn < TURNS) {
        if (game->turn % game->threads == self->number) {
            take_turn(game, self->number);
            game->turn++;
            pthread_cond_broadcast(&game->turn_has_ended);
        } else {
            pthread_cond_wait(&game->turn_has_ended, &game->lock);
        }
    }
    pthread_mutex_unlock(&game->lock);
    return NULL;
}

static void take_turns(size_t threads, uint32_t flags)
{
    static game shared = {.lock = PTHREAD_MUTEX_INITIALIZER,
                          .turn_has_ended = PTHREAD_COND_INITIALIZER};
    const uint64_t seed = test_seed() + threads;
    shared.model = model_create(&(model_setup){
        .config = {.capacity = CAPACITY, .seed = seed, .flags = PETAL_THREAD_SAFE | flags}});
    shared.random = seed;
    shared.threads = threads;
    shared.turn = shared.refusals = 0;
    player players[MOST_THREADS];
    for (size_t i = 0; i < threads; i++) {
        shared.holdings[i].count = 0;
    }
    for (size_t i = 0; i < threads; i++) {
        players[i] = (player){.game = &shared, .number = i};
        assert_int_equal(pthread_create(&players[i].thread, NULL, play, &players[i]), 0);
    }
    for (size_t i = 0; i < threads; i++) {
        assert_int_equal(pthread_join(players[i].thread, NULL), 0);
    }
    assert_int_not_equal(shared.refusals, 0); /* the heap has been full */
    model_destroy(shared.model);
}

TEST(a_few_threads_that_take_turns_break_no_promise)
{
    take_turns(3, 0);
}

TEST(a_few_threads_that_take_turns_keep_an_adaptive_heap_within_its_bound)
{
    take_turns(4, PETAL_ADAPTIVE);
}

TEST(more_threads_than_caches_break_no_promise)
{
    take_turns(MOST_THREADS, PETAL_ADAPTIVE);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_few_threads_that_take_turns_break_no_promise),
        cmocka_unit_test(a_few_threads_that_take_turns_keep_an_adaptive_heap_within_its_bound),
        cmocka_unit_test(more_threads_than_caches_break_no_promise),
    };
    select_tests(argc, argv);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
