#include "common/random.h"
#include "lookup/greedy/key_map.h"
#include "tests/support/suite.h"

enum { PLACES = 12, DEEPEST = 11 };

static struct arena arena;
static const uint32_t degrees[] = {3, 7, 60, SPACE_DEGREE_LIMIT};

/* Few distinct ends, so that ranges often coincide, touch or are empty. */
static struct coordinate draw(struct random *random, const struct space *space)
{
    uint32_t depth = (uint32_t)random_below(random, DEEPEST + 1);
    struct step *steps = arena_alloc(&arena, DEEPEST * sizeof *steps);
    uint64_t first = 0, end = 16;
    for (uint32_t i = 0; i < depth; i++) {
        uint64_t left = random_below(random, 3), right = random_below(random, 3);
        first += MIN(left, end - first);
        end -= MIN(right + (end - first == 16), end - first);
        steps[i] = (struct step){(uint32_t)random_below(random, MAX(space->degree, 3) - 1),
                                 (uint32_t)(first << 28), (uint32_t)((end - first) << 28)};
    }
    return (struct coordinate){steps, depth};
}

static uint32_t nearest_by_distances(const struct space *space, const struct key_place *places,
                                     size_t count, uint32_t key)
{
    struct step room[KEY_DEPTH];
    struct destination to = space_locate(space, key, room);
    const struct key_place *nearest = places;
    for (const struct key_place *place = places; place < places + count; place++)
        if (space_distance(space, place->coordinate, &to) <
            space_distance(space, nearest->coordinate, &to))
            nearest = place;
    return nearest->value;
}

/* Returns how many of the keys tried were mapped. */
static uint32_t check_random_map(struct random *random, const struct space *space)
{
    struct key_place places[PLACES];
    size_t count = 1 + random_below(random, PLACES);
    for (uint32_t i = 0; i < count; i++)
        places[i] = (struct key_place){draw(random, space), 100 + i};
    struct key_map map;
    require(key_map_init(&map, space, places, count, &arena));
    uint32_t mapped = 0;
    for (uint32_t i = 0; i < 32; i++) {
        uint32_t key = (i / 2 << 28) - i % 2, found = key_map_find(&map, key);
        require(found == KEY_UNMAPPED || found == nearest_by_distances(space, places, count, key));
        mapped += found != KEY_UNMAPPED;
    }
    return mapped;
}

TEST(in_a_tree_every_key_maps_to_the_first_of_the_nearest_places)
{
    struct random random = {1};
    for (int i = 0; i < 500; i++)
        ck_assert_uint_eq(check_random_map(&random, &(struct space){0}), 32);
}

TEST_EACH(in_the_plane_the_keys_of_the_root_s_circle_are_mapped, COUNT_OF(degrees))
{
    struct space space;
    require(space_init(&space, degrees[_i], &arena));
    struct random random = {2};
    for (int i = 0; i < 50; i++)
        ck_assert_uint_ge(check_random_map(&random, &space), degrees[_i] < 60 ? 8 : 31);
    struct step room[KEY_DEPTH];
    uint32_t central = space_central_keys(&space), beyond = 0;
    for (uint32_t turn = 0; turn <= UINT16_MAX; turn++) {
        require(space_locate(&space, central - 1 - turn, room).at.depth == 0);
        beyond += space_locate(&space, central + turn, room).at.depth > 0;
    }
    ck_assert_uint_gt(beyond, 0);
}
