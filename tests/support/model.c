#define _XOPEN_SOURCE 700
#include "tests/support/model.h"

#include "arena/base/units.h"
#include "handles/api/measure.h"
#include "tests/support/audit.h"
#include "tests/support/pattern.h"
#include "tests/support/promises.h"

#include <err.h>
#include <inttypes.h>
#include <search.h>
#include <stdlib.h>

static void *or_exit(void *allocation)
{
    if (allocation == NULL) {
        errx(EXIT_FAILURE, "no memory for the model");
    }
    return allocation;
}

/* ---- The list of blocks ---- */

static int compare_handles(const void *left, const void *right)
{
    const petal_handle a = ((const model_block *)left)->handle;
    const petal_handle b = ((const model_block *)right)->handle;
    return (a > b) - (a < b);
}

model_block *model_find(const heap_model *model, petal_handle handle)
{
    const model_block key = {.handle = handle};
    model_block **node = tfind(&key, &model->by_handle, compare_handles);
    return node == NULL ? NULL : *node;
}

static model_block *remember(heap_model *model, petal_handle handle, size_t alignment, size_t size)
{
    char *address = petal_get(model->heap, handle);
    model_block *block = or_exit(malloc(sizeof *block));
    *block = (model_block){handle, size, alignment, 0, address, address, model->count};
    or_exit(tsearch(block, &model->by_handle, compare_handles));
    if (model->count == model->peak_count) {
        model->peak_count++;
        const size_t room = (size_t)2 << floor_log2(model->peak_count);
        if (model->peak_count == room / 2) {
            model->blocks = or_exit(realloc(model->blocks, room * sizeof(model_block *)));
        }
    }
    model->blocks[model->count++] = block;
    model->live_bytes += size;
    model->block_charge += block_charge(model, alignment, size);
    return block;
}

static void forget(heap_model *model, model_block *block)
{
    model->live_bytes -= block->size;
    model->block_charge -= block_charge(model, block->alignment, block->size);
    model->dead[model->calls % MODEL_DEAD_HANDLES] = block->handle;
    model->blocks[block->position] = model->blocks[--model->count];
    model->blocks[block->position]->position = block->position;
    tdelete(block, &model->by_handle, compare_handles);
    free(block);
}

static void change_size(heap_model *model, model_block *block, size_t size)
{
    model->live_bytes = model->live_bytes - block->size + size;
    model->block_charge -= block_charge(model, block->alignment, block->size);
    model->block_charge += block_charge(model, block->alignment, size);
    block->size = size;
}

/* ---- Around each call ---- */

typedef enum movement { STAYS_PUT, MAY_MOVE } movement;

static void begin(heap_model *model, const char *name, petal_handle handle, size_t size,
                  movement kind)
{
    model->calls++;
    const bool may_move = kind == MAY_MOVE && model->freezes == 0;
    *model_latest_call(model) = (model_call){.name = name,
                                             .handle = handle,
                                             .size = size,
                                             .may_move = may_move,
                                             .move_limit = UINT64_MAX,
                                             .copy_limit = UINT64_MAX};
}

/* The first call after a pin or a freeze may do the work that they put off. */
static void expect_short_call(heap_model *model, size_t alignment, uint64_t more_bytes)
{
    model_call *call = model_latest_call(model);
    const uint64_t limit = promised_copies(&model->setup, alignment, call->size);
    if (!model->shrink_excused && limit != UINT64_MAX) {
        call->copy_limit = limit + more_bytes;
    }
}

static void expect_bounded_request(heap_model *model, size_t alignment, size_t size)
{
    model_latest_call(model)->move_limit = promised_moves(&model->setup.config, alignment, size);
}

static void end(heap_model *model, petal_status status)
{
    if (!promises_apply(model)) {
        model->shrink_excused = true;
    } else if (model_latest_call(model)->may_move && status == PETAL_OK) {
        model->shrink_excused = false;
    }
    audit_call(model);
}

static void expect(const heap_model *model, petal_status status, petal_status expected)
{
    REQUIRE(model, status == expected, "expected \"%s\", got \"%s\"", petal_status_string(expected),
            petal_status_string(status));
}

/* `block` is NULL for an allocation. */
static void expect_fair_refusal(const heap_model *model, petal_status status,
                                const model_block *block, size_t alignment, size_t size)
{
    REQUIRE(model, !promises_apply(model) || !within_promise(model, block, alignment, size),
            "\"it fits\" covers %zu bytes aligned to %zu, but: %s", size, alignment,
            petal_status_string(status));
    const bool frozen = status == PETAL_ERROR_FROZEN && model->freezes != 0;
    const bool pinned = status == PETAL_ERROR_PINNED && block != NULL && block->pins != 0;
    if (!frozen && !pinned) {
        expect(model, status, PETAL_ERROR_NO_ROOM);
    }
}

/* ---- The calls ---- */

heap_model *model_create(const model_setup *setup)
{
    heap_model *model = or_exit(calloc(1, sizeof *model));
    model->setup = *setup;
    petal_config *config = &model->setup.config;
    if (setup->in_buffer) {
        model->buffer = guarded_map(config->capacity, setup->buffer_offset);
        config->buffer = model->buffer.bytes;
    }
    config->on_move = setup->hears_moves ? audit_move : NULL;
    config->context = model;
    begin(model, "create", 0, 0, STAYS_PUT);
    expect(model,
           setup->call_bytes == 0 ? petal_try_create(config, &model->heap)
                                  : heap_try_create(config, setup->call_bytes, &model->heap),
           PETAL_OK);
    if (setup->sweeps_only) {
        heap_forgo_gentle_steps(model->heap);
    }
    model->small_limit = heap_small_limit(model->heap);
    end(model, PETAL_OK);
    return model;
}

void model_destroy(heap_model *model)
{
    audit_everything(model);
    petal_destroy(model->heap);
    if (model->setup.in_buffer) {
        REQUIRE(model, guarded_margins_intact(&model->buffer), "the heap wrote outside its buffer");
        guarded_unmap(&model->buffer);
    }
    while (model->count != 0) {
        forget(model, model->blocks[model->count - 1]);
    }
    free(model->blocks);
    free(model);
}

static model_block *end_alloc(heap_model *model, petal_handle handle, size_t alignment, size_t size)
{
    expect_bounded_request(model, alignment, size);
    expect_short_call(model, alignment, 0);
    if (handle == 0) {
        const petal_status status = petal_last_error(model->heap);
        expect_fair_refusal(model, status, NULL, alignment, size);
        end(model, status);
        return NULL;
    }
    model_latest_call(model)->handle = handle;
    REQUIRE(model, model_find(model, handle) == NULL, "the new handle is in use already");
    REQUIRE(model, petal_get(model->heap, handle) != NULL, "the new handle has no address");
    model_block *block = remember(model, handle, alignment, size);
    pattern_write(block->seen_at, 0, size, handle);
    end(model, PETAL_OK);
    return block;
}

model_block *model_alloc(heap_model *model, size_t size)
{
    begin(model, "alloc", 0, size, MAY_MOVE);
    return end_alloc(model, petal_alloc(model->heap, size), MODEL_ALIGNMENT, size);
}

model_block *model_alloc_zeroed(heap_model *model, size_t size)
{
    begin(model, "alloc_zeroed", 0, size, MAY_MOVE);
    const petal_handle handle = petal_alloc_zeroed(model->heap, size, 1);
    REQUIRE(model, handle == 0 || all_bytes_are(petal_get(model->heap, handle), size, 0),
            "the new block is not all zeros");
    return end_alloc(model, handle, MODEL_ALIGNMENT, size);
}

model_block *model_alloc_aligned(heap_model *model, size_t alignment, size_t size)
{
    begin(model, "alloc_aligned", 0, size, MAY_MOVE);
    const petal_handle handle = petal_alloc_aligned(model->heap, alignment, size);
    return end_alloc(model, handle, (size_t)max64(alignment, MODEL_ALIGNMENT), size);
}

typedef petal_status resizer(petal_heap *heap, petal_handle handle, size_t size);

static petal_status resize_by(resizer *resize, heap_model *model, model_block *block, size_t size)
{
    const size_t old_size = block->size;
    const size_t kept = (size_t)min64(old_size, size);
    begin(model, "resize", block->handle, (size_t)max64(old_size, size), MAY_MOVE);
    expect_bounded_request(model, block->alignment, size);
    expect_short_call(model, block->alignment, 0);
    block->size = kept; /* all that the move callback can count on */
    const petal_status status = resize(model->heap, block->handle, size);
    block->size = old_size;
    if (status == PETAL_OK) {
        change_size(model, block, size);
        pattern_write(petal_get(model->heap, block->handle), kept, size, block->handle);
    } else {
        REQUIRE(model, size > old_size, "a block may always shrink, but: %s",
                petal_status_string(status));
        expect_fair_refusal(model, status, block, block->alignment, size);
    }
    audit_contents(model, block);
    end(model, status);
    return status;
}

petal_status model_resize(heap_model *model, model_block *block, size_t size)
{
    return resize_by(petal_resize, model, block, size);
}

petal_status model_resize_pinned(heap_model *model, model_block *block, size_t size)
{
    return resize_by(petal_resize_pinned, model, block, size);
}

petal_status model_free(heap_model *model, model_block *block)
{
    const petal_handle handle = block->handle;
    const bool pinned = block->pins != 0;
    audit_contents(model, block);
    begin(model, "free", handle, block->size, pinned ? STAYS_PUT : MAY_MOVE);
    model_latest_call(model)->move_limit = 0;
    expect_short_call(model, block->alignment, 0);
    if (!pinned) {
        forget(model, block);
    }
    const petal_status status = petal_free(model->heap, handle);
    expect(model, status, pinned ? PETAL_ERROR_PINNED : PETAL_OK);
    REQUIRE(model, pinned || petal_get(model->heap, handle) == NULL, "the freed handle lives on");
    end(model, status);
    return status;
}

void model_pin(heap_model *model, model_block *block)
{
    begin(model, "pin", block->handle, 0, STAYS_PUT);
    char *address = petal_get(model->heap, block->handle);
    const char *pinned_at = petal_pin(model->heap, block->handle);
    if (block->pins == PETAL_MAX_PINS) {
        REQUIRE(model, pinned_at == NULL, "a pin too many was granted");
        expect(model, petal_last_error(model->heap), PETAL_ERROR_TOO_MANY_PINS);
    } else {
        REQUIRE(model, pinned_at == address, "petal_pin and petal_get disagree");
        if (block->pins++ == 0) {
            block->seen_at = address;
        }
        model->pins++;
    }
    end(model, PETAL_OK);
}

void model_unpin(heap_model *model, model_block *block)
{
    begin(model, "unpin", block->handle, 0, STAYS_PUT);
    const petal_status status = petal_unpin(model->heap, block->handle);
    expect(model, status, block->pins == 0 ? PETAL_ERROR_NOT_PINNED : PETAL_OK);
    if (status == PETAL_OK) {
        REQUIRE(model, petal_get(model->heap, block->handle) == block->seen_at,
                "the block moved while it was pinned");
        block->pins--;
        model->pins--;
    }
    end(model, status);
}

void model_freeze(heap_model *model)
{
    begin(model, "freeze", 0, 0, STAYS_PUT);
    expect(model, petal_freeze(model->heap), PETAL_OK);
    model->freezes++;
    end(model, PETAL_OK);
}

void model_thaw(heap_model *model)
{
    const bool frozen = model->freezes != 0;
    model->freezes -= frozen ? 1 : 0;
    begin(model, "thaw", 0, 0, frozen ? MAY_MOVE : STAYS_PUT);
    const petal_status status = petal_thaw(model->heap);
    expect(model, status, frozen ? PETAL_OK : PETAL_ERROR_NOT_FROZEN);
    end(model, status);
}

size_t model_compact(heap_model *model, size_t budget)
{
    begin(model, "compact", 0, 0, MAY_MOVE);
    expect_short_call(model, MODEL_ALIGNMENT, budget);
    const size_t work = petal_compact(model->heap, budget);
    end(model, PETAL_OK);
    return work;
}

size_t model_available(heap_model *model)
{
    begin(model, "available", 0, 0, STAYS_PUT);
    const size_t available = petal_available(model->heap);
    const size_t promised = largest_within_promise(model, NULL, MODEL_ALIGNMENT);
    REQUIRE(model, !promises_apply(model) || available >= promised,
            "petal_available gives %zu, but %zu bytes are promised to fit", available, promised);
    end(model, PETAL_OK);
    return available;
}

void model_misuse(heap_model *model, petal_handle handle)
{
    if (handle == 0 || model_find(model, handle) != NULL) {
        return;
    }
    begin(model, "every call on a bad handle", handle, 0, STAYS_PUT);
    petal_heap *heap = model->heap;
    REQUIRE(model,
            petal_get(heap, handle) == NULL && petal_lookup(heap, handle) == NULL &&
                petal_size(heap, handle) == 0 && petal_pin(heap, handle) == NULL,
            "a bad handle has an address or a size");
    expect(model, petal_last_error(heap), PETAL_ERROR_BAD_HANDLE);
    expect(model, petal_unpin(heap, handle), PETAL_ERROR_BAD_HANDLE);
    expect(model, petal_resize(heap, handle, 1), PETAL_ERROR_BAD_HANDLE);
    expect(model, petal_free(heap, handle), PETAL_ERROR_BAD_HANDLE);
    end(model, PETAL_ERROR_BAD_HANDLE);
}
