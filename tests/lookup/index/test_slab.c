#include "common/random.h"
#include "lookup/index/slab.h"
#include "tests/support/suite.h"

#include <sys/mman.h>
#include <unistd.h>

enum { OBJECTS = 200000, BUDGET = 16 * MIB };

/* An object starts with its number here, and is filled with that number's low byte. */
static struct object {
    uint32_t ref, size;
    bool pinned;
} objects[OBJECTS];

static struct regions regions = {.source = &memory_lazy};
static struct slab slab;
static uint64_t live_bytes, moves;

static bool move(void *owner, uint32_t from, uint32_t to)
{
    struct object *object = &objects[*(uint32_t *)slab_at(&slab, from)];
    require(object->ref == from);
    if (object->pinned)
        return false;
    memcpy(slab_at(&slab, to), slab_at(&slab, from), object->size);
    object->ref = to;
    moves++;
    return true;
}

static void create(uint32_t number, uint32_t size)
{
    objects[number] = (struct object){slab_alloc(&slab, size), size, false};
    require(objects[number].ref);
    *(uint32_t *)memset(slab_at(&slab, objects[number].ref), (uint8_t)number, size) = number;
    live_bytes += size;
}

static void check_and_free(uint32_t number)
{
    struct object *object = &objects[number];
    if (!object->ref)
        return;
    const uint8_t *bytes = slab_at(&slab, object->ref);
    require(*(const uint32_t *)bytes == number && bytes[4] == (uint8_t)number);
    require(memcmp(bytes + 4, bytes + 5, object->size - 5) == 0);
    slab_free(&slab, object->ref);
    live_bytes -= object->size;
    object->ref = 0;
}

TEST(objects_of_every_size_fit_the_promised_room)
{
    ck_assert(
        slab_init(&slab, SLAB_OBJECT_LIMIT, SLAB_OBJECT_LIMIT * SLAB_OBJECT_LIMIT / 2, &regions));
    for (uint32_t size = 5; size <= SLAB_OBJECT_LIMIT; size++)
        create(size, size);
    for (uint32_t size = 5; size <= SLAB_OBJECT_LIMIT; size++)
        check_and_free(size);
}

TEST(a_full_slab_refuses_and_recovers)
{
    ck_assert(slab_init(&slab, 1, 1, &regions));
    uint32_t last = 0;
    for (uint32_t ref; (ref = slab_alloc(&slab, 5000));)
        last = ref;
    ck_assert_uint_le(last * SLAB_ALIGNMENT + 5000, slab.page_count * SLAB_PAGE_SIZE);
    slab_free(&slab, last);
    ck_assert_uint_eq(slab_alloc(&slab, 5000), last);
}

TEST_EACH(memory_follows_a_shifting_mix_of_sizes, 2)
{
    static const uint32_t sizes[] = {200, 8000, 1100, 300, 4000, 600};
    static uint32_t live[OBJECTS];
    struct random random = {1};
    uint32_t count = 0, number = 0;
    ck_assert(slab_init(&slab, OBJECTS, BUDGET, &regions));
    slab.move = move;
    for (size_t phase = 0; phase < COUNT_OF(sizes); phase++) {
        /* Random victims leave every page of the earlier sizes sparse, and few empty. */
        for (uint32_t made = 0; made < BUDGET / sizes[phase]; made++, number++) {
            while (live_bytes + sizes[phase] > BUDGET) {
                uint32_t *victim = &live[random_below(&random, count)];
                check_and_free(*victim);
                *victim = live[--count];
            }
            create(live[count++] = number, sizes[phase]);
            objects[number].pinned = _i && number % 5000 == 0;
        }
    }
    ck_assert_uint_gt(moves, 0);
    ck_assert_uint_le(slab_touched(&slab), BUDGET + BUDGET / 5);
    while (count)
        check_and_free(live[--count]);
}

static size_t resident_bytes(void)
{
    static unsigned char is_resident[BUDGET / (4 * KIB)];
    size_t size = slab_touched(&slab) + SLAB_PAGE_SIZE, page_size = (size_t)getpagesize(), sum = 0;
    require(size <= BUDGET && mincore(slab.base, size, is_resident) == 0);
    for (size_t page = 0; page < size / page_size; page++)
        sum += (is_resident[page] & 1) * page_size;
    return sum;
}

/* One object of each of 60 sizes, and two pages' worth of another, freed in any order. */
static void pass_burst(struct random *random)
{
    enum { RARE = 60, ALL = RARE + 2 * SLAB_PAGE_SIZE / 4096 };
    uint32_t live[ALL];
    for (uint32_t number = 0; number < ALL; number++)
        create(live[number] = number, number < RARE ? (number + 1) * SLAB_ALIGNMENT : 4096);
    for (uint32_t count = ALL; count; count--) {
        uint32_t *victim = &live[random_below(random, count)];
        check_and_free(*victim);
        *victim = live[count - 1];
    }
}

TEST(the_same_burst_again_takes_no_more_memory_when_classes_keep_pages)
{
    struct random random = {1};
    ck_assert(slab_init(&slab, OBJECTS, BUDGET, &regions));
    slab.keeps_pages = true;
    pass_burst(&random);
    size_t first = resident_bytes();
    for (int burst = 0; burst < 200; burst++)
        pass_burst(&random);
    ck_assert_uint_eq(resident_bytes(), first);
}

TEST(kept_pages_leave_the_promised_room)
{
    ck_assert(slab_init(&slab, SLAB_CLASSES, SLAB_CLASSES * SLAB_OBJECT_LIMIT, &regions));
    slab.keeps_pages = true;
    for (uint32_t size = SLAB_ALIGNMENT; size <= SLAB_OBJECT_LIMIT; size += SLAB_ALIGNMENT) {
        for (uint32_t number = 0; number < SLAB_CLASSES; number++)
            create(number, size);
        for (uint32_t number = 0; number < SLAB_CLASSES; number++)
            check_and_free(number);
    }
}
