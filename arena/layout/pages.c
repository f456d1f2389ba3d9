#include "arena/layout/pages.h"

/* With 4n + 1 slots the owners end on a granule. From nine on, a page's bookkeeping is within the
 * charge of its blocks. */
enum { OWNERS_PER_GRANULE = GRANULE_BYTES / sizeof(uint32_t), LEAST_SLOTS = 9, PAGES_COMPARED = 4 };

size_class pages_shape(uint32_t size_class, unsigned stride_shift)
{
    uint32_t slots = LEAST_SLOTS;
    size_t first_slot = granules_for(sizeof(page) + LEAST_SLOTS * sizeof(uint32_t));
    for (; (first_slot + slots * size_class) >> stride_shift == 0; first_slot++) {
        slots += OWNERS_PER_GRANULE;
    }
    const size_t length = first_slot + slots * size_class;
    return (struct size_class){.ring = NOWHERE,
                               .slots = (uint16_t)slots,
                               .first_slot = (uint16_t)first_slot,
                               .length = (uint16_t)length,
                               .slot_bytes = (uint16_t)((bytes_in(length) + slots - 1) / slots)};
}

static size_class *class_of(const page_tier *tier, uint32_t offset)
{
    return &tier->classes[tier->zone->at[offset].owner];
}

/* ---- The directory ---- */

static void set_directory(page_tier *tier, uint32_t offset, bool present)
{
    const uint64_t stride = 1U << tier->stride_shift;
    const uint64_t end = zone_next(tier->zone, offset);
    for (uint64_t mark = (offset + stride - 1) & ~(stride - 1); mark < end; mark += stride) {
        __atomic_store_n(&tier->directory[mark >> tier->stride_shift],
                         present ? (uint16_t)(mark - offset + 1) : 0, __ATOMIC_RELAXED);
    }
}

/* Where the page that covers a mark starts; just after the mark if there is none. Of the two marks
 * around a slot, one may be that of a neighbour which another thread is opening or closing. Either
 * of its values leads pages_find to the same answer. */
static uint64_t start_at_mark(const page_tier *tier, uint64_t mark)
{
    const uint16_t noted = __atomic_load_n(&tier->directory[mark], __ATOMIC_RELAXED);
    return (mark << tier->stride_shift) + 1 - noted;
}

uint32_t pages_find(const page_tier *tier, uint32_t offset)
{
    const uint64_t mark = offset >> tier->stride_shift;
    const uint64_t ahead = start_at_mark(tier, mark + 1);
    const uint64_t behind = start_at_mark(tier, mark);
    return (uint32_t)(ahead <= offset ? ahead : behind);
}

/* ---- The rings ---- */

static void join_ring(page_tier *tier, uint32_t offset)
{
    size_class *class = class_of(tier, offset);
    page *joiner = page_at(tier, offset);
    joiner->next = class->ring == NOWHERE ? offset : class->ring;
    joiner->previous = class->ring == NOWHERE ? offset : page_at(tier, class->ring)->previous;
    page_at(tier, joiner->next)->previous = offset;
    page_at(tier, joiner->previous)->next = offset;
    class->ring = offset;
}

static void leave_ring(page_tier *tier, uint32_t offset)
{
    size_class *class = class_of(tier, offset);
    const page *leaver = page_at(tier, offset);
    page_at(tier, leaver->next)->previous = leaver->previous;
    page_at(tier, leaver->previous)->next = leaver->next;
    if (class->ring == offset) {
        class->ring = leaver->next == offset ? NOWHERE : leaver->next;
    }
}

void pages_detach(page_tier *tier, uint32_t offset)
{
    set_directory(tier, offset, false);
    if (page_at(tier, offset)->free_slots != 0) {
        leave_ring(tier, offset);
    }
}

void pages_attach(page_tier *tier, uint32_t offset)
{
    set_directory(tier, offset, true);
    if (page_at(tier, offset)->free_slots != 0) {
        join_ring(tier, offset);
    }
}

/* ---- Pages and slots ---- */

static void count_free(page_tier *tier, size_class *class, int32_t change)
{
    const uint32_t surplus_pages = class->free_slots / class->slots;
    class->free_slots += (uint32_t)change;
    tier->surplus += (class->free_slots / class->slots - surplus_pages) * class->length;
    tier->free_slot_bytes += (uint64_t)((int64_t)change * class->slot_bytes);
}

void pages_open(page_tier *tier, uint32_t offset, uint32_t size_class)
{
    struct size_class *class = &tier->classes[size_class];
    page *fresh = page_at(tier, offset);
    ASSUME(class->slots != 0);
    ASSUME(fresh->header.kind == EXTENT_PAGE && fresh->header.length == class->length);
    fresh->header.owner = size_class;
    fresh->free_slots = class->slots;
    fresh->first_free = 0;
    for (uint32_t slot = 0; slot < class->slots; slot++) {
        fresh->owners[slot] = FREE_SLOT + slot + 1;
    }
    count_free(tier, class, class->slots);
    tier->header_granules += class->first_slot;
    pages_attach(tier, offset);
}

void pages_close(page_tier *tier, uint32_t offset)
{
    page *closed = page_at(tier, offset);
    pages_detach(tier, offset);
    count_free(tier, class_of(tier, offset), -closed->free_slots);
    tier->header_granules -= class_of(tier, offset)->first_slot;
}

uint32_t pages_take_slot(page_tier *tier, uint32_t size_class, uint32_t owner)
{
    struct size_class *class = &tier->classes[size_class];
    ASSUME(class->free_slots != 0 && owner < FREE_SLOT);
    const uint32_t offset = class->ring;
    page *home = page_at(tier, offset);
    const uint32_t slot = home->first_free;
    home->first_free = (uint16_t)(home->owners[slot] - FREE_SLOT);
    home->owners[slot] = owner;
    if (--home->free_slots == 0) {
        leave_ring(tier, offset);
    }
    count_free(tier, class, -1);
    return offset + class->first_slot + slot * size_class;
}

void pages_give_slot(page_tier *tier, uint32_t offset, uint32_t size_class, uint32_t owner)
{
    const uint32_t page = pages_find(tier, offset);
    const uint32_t slot = (offset - page - tier->classes[size_class].first_slot) / size_class;
    ASSUME(slot_offset(tier, page, slot) == offset);
    ASSUME(page_at(tier, page)->owners[slot] < FREE_SLOT && owner < FREE_SLOT);
    page_at(tier, page)->owners[slot] = owner;
}

bool pages_free_slot(page_tier *tier, uint32_t page, uint32_t offset)
{
    struct page *home = page_at(tier, page);
    size_class *class = class_of(tier, page);
    const uint32_t slot = (offset - page - class->first_slot) / home->header.owner;
    ASSUME(slot_offset(tier, page, slot) == offset && home->owners[slot] < FREE_SLOT);
    home->owners[slot] = FREE_SLOT + home->first_free;
    home->first_free = (uint16_t)slot;
    if (home->free_slots++ == 0) {
        join_ring(tier, page);
    }
    count_free(tier, class, 1);
    return home->free_slots == class->slots;
}

/* ---- Evacuating ---- */

/* Turns the ring backwards, so that the pages passed over are the next to be filled. */
uint32_t pages_choose_victim(page_tier *tier, uint32_t size_class)
{
    struct size_class *class = &tier->classes[size_class];
    const uint32_t first = class->ring;
    uint32_t victim = NOWHERE;
    uint32_t most_free = 0;
    uint32_t compared = 0;
    do {
        class->ring = page_at(tier, class->ring)->previous;
        const uint32_t free_slots = page_at(tier, class->ring)->free_slots;
        if (free_slots > most_free && !zone_is_pinned(tier->zone, class->ring)) {
            victim = class->ring;
            most_free = free_slots;
        }
    } while (class->ring != first && (++compared < PAGES_COMPARED || victim == NOWHERE));
    return victim;
}

void pages_evacuate(page_tier *tier, uint32_t offset, slot_observer *moved, void *context)
{
    const page *victim = page_at(tier, offset);
    const uint32_t size_class = victim->header.owner;
    ASSUME(tier->classes[size_class].free_slots >= tier->classes[size_class].slots);
    pages_close(tier, offset);
    for (uint32_t slot = 0; slot < tier->classes[size_class].slots; slot++) {
        const uint32_t owner = victim->owners[slot];
        if (owner < FREE_SLOT) {
            const uint32_t from = slot_offset(tier, offset, slot);
            const uint32_t to = pages_take_slot(tier, size_class, owner);
            zone_copy(tier->zone, to, from, size_class);
            moved(context, owner, from, to);
        }
    }
}

/* ---- Checking ---- */

static bool page_is_sound(const page_tier *tier, uint32_t offset)
{
    const page *checked = page_at(tier, offset);
    if (checked->header.owner - 1 >= tier->class_count) {
        return false;
    }
    const size_class *class = class_of(tier, offset);
    if (checked->header.length != class->length || checked->free_slots > class->slots ||
        pages_find(tier, offset + class->first_slot) != offset ||
        pages_find(tier, offset + class->length - 1) != offset) {
        return false;
    }
    uint32_t free_slots = 0;
    for (uint32_t slot = 0; slot < class->slots; slot++) {
        free_slots += checked->owners[slot] >= FREE_SLOT;
    }
    uint32_t slot = checked->first_free;
    for (uint32_t listed = 0; listed < free_slots; listed++) {
        if (slot >= class->slots || checked->owners[slot] < FREE_SLOT) {
            return false;
        }
        slot = checked->owners[slot] - FREE_SLOT;
    }
    return free_slots == checked->free_slots;
}

static bool ring_is_sound(const page_tier *tier, uint32_t size_class)
{
    const struct size_class *class = &tier->classes[size_class];
    uint32_t unseen = class->free_slots;
    uint32_t offset = class->ring;
    while (unseen != 0) {
        if (offset >= tier->zone->top) {
            return false;
        }
        const page *member = page_at(tier, offset);
        if (member->header.kind != EXTENT_PAGE || member->header.owner != size_class ||
            member->free_slots - 1U >= unseen || member->next >= tier->zone->top ||
            page_at(tier, member->next)->previous != offset) {
            return false;
        }
        unseen -= member->free_slots;
        offset = member->next;
    }
    return offset == class->ring && (offset == NOWHERE) == (class->free_slots == 0);
}

bool pages_check(const page_tier *tier)
{
    const zone *zone = tier->zone;
    uint64_t free_slot_bytes = 0;
    uint64_t header_granules = 0;
    for (uint32_t offset = 0; offset < zone->top; offset = zone_next(zone, offset)) {
        if (zone->at[offset].kind != EXTENT_PAGE) {
            continue;
        }
        if (!page_is_sound(tier, offset)) {
            return false;
        }
        free_slot_bytes +=
            (uint64_t)page_at(tier, offset)->free_slots * class_of(tier, offset)->slot_bytes;
        header_granules += class_of(tier, offset)->first_slot;
    }
    uint32_t surplus = 0;
    for (uint32_t i = 1; i <= tier->class_count; i++) {
        if (!ring_is_sound(tier, i)) {
            return false;
        }
        surplus += tier->classes[i].free_slots / tier->classes[i].slots * tier->classes[i].length;
    }
    return free_slot_bytes == tier->free_slot_bytes && header_granules == tier->header_granules &&
           surplus == tier->surplus;
}
