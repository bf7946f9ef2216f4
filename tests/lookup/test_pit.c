#include "common/random.h"
#include "lookup/pit.h"
#include "tests/support/suite.h"

enum { KEYS = 400, FACES = 8 };

static struct regions regions = {.source = &memory_lazy};
static struct pit pit;
static uint8_t wire[PACKET_SIZE_LIMIT];

/* Four keys share each name. Lasts until the next call. */
static struct pit_key key_of(uint32_t number)
{
    uint32_t value = number / 4;
    struct name name = {wire + 4, 6};
    tlv_write(wire + 4, COMPONENT_GENERIC, &value, sizeof value);
    return (struct pit_key){name, name_hash(name, 0), number & SELECT_PREFIX, number >> 1 & 1, 0};
}

static struct pit_entry *insert(uint32_t number, size_t size, uint32_t face, uint64_t expiry)
{
    struct pit_key key = key_of(number);
    return pit_insert(&pit, &key, wire, size, face, expiry);
}

TEST(a_large_interest_and_further_records_take_more_places)
{
    ck_assert(pit_init(&pit, 100, FACES, &regions));
    struct pit_entry *entry = insert(0, 256, 1, 0);
    ck_assert(pit_add_in(&pit, entry, 1) && pit_add_out(&pit, entry, 2));
    ck_assert(pit_add_in(&pit, entry, 1) == entry->in && pit_add_out(&pit, entry, 2) == entry->out);
    ck_assert_uint_eq(pit.free_places, 99);
    ck_assert(pit_add_in(&pit, entry, 3) && pit_add_out(&pit, entry, 4));
    ck_assert_uint_eq(pit.free_places, 97);
    ck_assert(insert(1, 257, 1, 0) && insert(2, PACKET_SIZE_LIMIT, 1, 0));
    ck_assert_uint_eq(pit.free_places, 97 - 2 - 35);
}

TEST(one_face_stops_at_four_fifths)
{
    uint32_t count = 0;
    ck_assert(pit_init(&pit, 10000, FACES, &regions));
    while (insert(count, 256, 1, 0))
        count++;
    ck_assert_uint_eq(count, 8000);
    ck_assert_ptr_nonnull(insert(count, 256, 2, 0));
}

/* One entry that stays in each page of a size class must not keep those pages from the others. */
TEST(a_few_entries_of_every_size_do_not_use_up_the_memory)
{
    enum { CAPACITY = 20000 };
    static uint32_t numbers[CAPACITY];
    uint32_t next = 0, kept = 0;
    ck_assert(pit_init(&pit, CAPACITY, FACES, &regions));
    for (size_t size = 16; size < 1500; size += 16) {
        uint32_t count = 0;
        for (struct pit_entry *entry; (entry = insert(next, size, 1, SECOND * (next % 5)));
             next += 4) {
            require(pit_add_in(&pit, entry, 1) && pit_add_out(&pit, entry, 2));
            numbers[count++] = next;
        }
        require(pit_places_of(&pit, 1) >= CAPACITY * 4 / 5);
        for (uint32_t i = 0; i < count; i++) {
            struct pit_key key = key_of(numbers[i]);
            if (i % 200 == 0)
                kept++;
            else
                pit_remove(&pit, pit_find(&pit, &key));
        }
    }
    while (pit.entries) {
        struct pit_entry *entry = pit_next_due(&pit, 10 * SECOND);
        require(entry && entry->in == &entry->first_in && entry->out == &entry->first_out);
        pit_remove(&pit, entry);
        kept--;
    }
    ck_assert_uint_eq(kept, 0);
}

TEST(entries_that_are_not_yet_due_are_passed_over_a_few_at_a_time)
{
    ck_assert(pit_init(&pit, 10000, FACES, &regions));
    for (uint32_t i = 0; i < 6400; i++)
        require(insert(i, 16, 1, PIT_TIMER_SLOTS * PIT_TIMER_TICK));
    int calls = 0;
    do {
        require(!pit_next_due(&pit, PIT_TIMER_TICK));
        calls++;
    } while (pit_timers_are_behind(&pit));
    ck_assert_int_ge(calls, 100);
}

TEST(the_watch_stays_selective_when_prefix_interests_fill_the_pit)
{
    uint32_t count = 0, matches = 0;
    ck_assert(pit_init(&pit, 10000, FACES, &regions));
    while (insert(4 * count + SELECT_PREFIX, 16, 1, 0))
        count++;
    for (uint32_t i = 0; i < 10000; i++)
        matches += pit_watch_has(&pit.watch, key_of(4 * (count + i)).hash);
    ck_assert_uint_lt(matches, 400);
}

static struct pending {
    struct pit_entry *entry;
    uint64_t expiry;
    uint8_t in, out; /* a bit a face */
} model[KEYS];

static struct random dice;

/* From under a tick to many turns of the wheel. */
static uint64_t random_duration(void)
{
    return random_below(&dice, MILLISECOND << random_below(&dice, 17));
}

static void change(uint32_t number, uint64_t now)
{
    struct pending *known = &model[number];
    struct pit_key key = key_of(number);
    require(pit_find(&pit, &key) == known->entry);
    uint32_t face = 1 + (uint32_t)random_below(&dice, FACES - 1), bit = 1U << face;
    uint64_t expiry = now + random_duration(), choice = random_below(&dice, 8);
    if (!known->entry) {
        size_t size = 10 + random_below(&dice, choice ? 200 : 2000);
        *known = (struct pending){insert(number, size, face, expiry), expiry, 0, 0};
        return;
    }
    struct pit_in *in = pit_find_in(known->entry, face);
    require(!in == !(known->in & bit) && !pit_find_out(known->entry, face) == !(known->out & bit));
    require(!(key.selectors & SELECT_PREFIX) || pit_watch_has(&pit.watch, key.hash));
    if (choice == 0) {
        pit_remove(&pit, known->entry);
        known->entry = NULL;
    } else if (choice < 3) {
        pit_set_expiry(&pit, known->entry, known->expiry = expiry);
    } else if (choice < 5) {
        known->out |= pit_add_out(&pit, known->entry, face) ? bit : 0;
    } else if (in) {
        pit_remove_in(&pit, known->entry, in);
        known->in &= ~bit;
        if (known->in && choice == 5) {
            for (in = known->entry->in; in; in = in->next)
                in->expiry = known->expiry;
            pit_settle(&pit, known->entry);
            require(known->in & 1U << known->entry->owner);
        }
    } else {
        known->in |= pit_add_in(&pit, known->entry, face) ? bit : 0;
    }
}

static void expire(uint64_t now, uint64_t most)
{
    for (; most; most--) {
        struct pit_entry *entry = pit_next_due(&pit, now);
        if (!entry && pit_timers_are_behind(&pit))
            continue;
        if (!entry)
            break;
        struct pending *known = model;
        while (known->entry != entry)
            known++;
        require(known->expiry <= now);
        pit_remove(&pit, entry);
        known->entry = NULL;
    }
    for (size_t i = 0; most && i < KEYS; i++)
        require(!model[i].entry || model[i].expiry + PIT_TIMER_TICK > now);
}

static const uint32_t capacities[] = {1, 60, 5000};

TEST_EACH(a_pit_under_churn_expires_on_time_and_returns_everything, COUNT_OF(capacities))
{
    uint64_t now = _i * 12345 * SECOND;
    dice.state = _i;
    ck_assert(pit_init(&pit, capacities[_i], FACES, &regions));
    for (int round = 0; round < 5000; round++) {
        for (int i = 0; i < 40; i++)
            change((uint32_t)random_below(&dice, KEYS), now);
        now += round % 50 ? random_below(&dice, 20 * MILLISECOND) : random_duration();
        /* Stopping early leaves a slot half done while entries change. */
        expire(now, round % 3 ? 2 : UINT64_MAX);
    }
    expire(now + 1000 * SECOND, UINT64_MAX);
    ck_assert_uint_eq(pit.entries, 0);
    ck_assert_uint_eq(pit.free_places, capacities[_i]);
    ck_assert_mem_eq(pit.places_by_face, (uint32_t[FACES]){0}, FACES * sizeof(uint32_t));
    ck_assert_uint_eq(pit.watch.shapes.total, 0);
    for (size_t i = 0; i < (size_t)pit.watch.lines * CACHE_LINE; i++)
        require(!pit.watch.waiting[i]);
    /* A kept page leaves its class when it next empties, which it does unless an entry leaked. */
    pit.slab.keeps_pages = false;
    for (size_t size = SLAB_ALIGNMENT; size <= SLAB_OBJECT_LIMIT; size += SLAB_ALIGNMENT)
        slab_free(&pit.slab, slab_alloc(&pit.slab, size));
    for (size_t i = 0; i < SLAB_CLASSES; i++)
        require(!pit.slab.classes[i].free_slots && !pit.records.classes[i].free_slots);
}
