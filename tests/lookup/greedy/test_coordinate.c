#include <complex.h>
#include <math.h>
#include <stdlib.h>

#include "common/random.h"
#include "lookup/greedy/hyperbolic.h"
#include "tests/support/suite.h"

static struct error error;
static struct arena arena;
static struct space space;
static const uint32_t degrees[] = {3, 4, 7, 60};

/* The textbook way, which holds for a few steps: compose the isometries of the Poincare disk. */
static long double complex centre_of(struct coordinate coordinate)
{
    long double angle = M_PIl / space.degree, reach = cosl(angle);
    long double complex z = 0;
    for (uint32_t i = coordinate.depth; i--;) {
        /* The side is counted from the one that faces the parent, or at the root from the axis. */
        long double sides = coordinate.steps[i].digit + (i ? 1 : 0.5L);
        z = cexpl(2 * I * angle * sides) * (reach - z) / (1 - reach * z);
    }
    return z;
}

static double disk_distance(long double complex a, long double complex b)
{
    return (double)(2 * atanhl(cabsl((a - b) / (1 - conjl(a) * b))));
}

static struct coordinate draw(struct random *random, struct step *steps, uint32_t depth)
{
    for (uint32_t i = 0; i < depth; i++)
        steps[i].digit = (uint32_t)random_below(random, space.degree - (i > 0));
    return (struct coordinate){steps, depth};
}

TEST_EACH(distances_are_those_of_the_poincare_disk, COUNT_OF(degrees))
{
    require(space_init(&space, degrees[_i], &arena));
    struct random random = {1};
    for (uint32_t i = 0; i < 900; i++) {
        struct step steps[2][2];
        struct coordinate a = draw(&random, steps[0], i % 3),
                          b = draw(&random, steps[1], i / 3 % 3);
        double distance = space_distance(&space, a, &(struct destination){.at = b});
        require(fabs(distance - disk_distance(centre_of(a), centre_of(b))) < 1e-6);
    }
}

TEST_EACH(a_point_is_located_in_the_polygon_with_the_nearest_centre, COUNT_OF(degrees))
{
    require(space_init(&space, degrees[_i], &arena));
    struct random random = {2};
    uint32_t deepest = 0;
    for (int i = 0; i < 200; i++) {
        double radius = 1 - pow(1e-3, random_unit(&random)), turn = random_unit(&random);
        long double complex point = radius * cexp(2 * M_PI * I * turn);
        struct step steps[KEY_DEPTH + 1];
        uint32_t depth = hyperbolic_locate(&space, radius, turn, steps);
        double own = disk_distance(centre_of((struct coordinate){steps, depth}), point);
        deepest = MAX(deepest, depth);
        require(!depth ||
                own < disk_distance(centre_of((struct coordinate){steps, depth - 1}), point));
        for (uint32_t digit = 0; depth < KEY_DEPTH && digit < space.degree - (depth > 0); digit++) {
            steps[depth].digit = digit;
            require(own < disk_distance(centre_of((struct coordinate){steps, depth + 1}), point));
        }
    }
    ck_assert_uint_ge(deepest, 2);
}

/* The tightest turns gain the least distance, and the straightest would overflow a double. */
TEST_EACH(every_step_of_the_longest_chain_comes_nearer, 6)
{
    static struct step steps[2][COORDINATE_DEPTH_LIMIT];
    uint32_t degree = _i < 3 ? 3 : SPACE_DEGREE_LIMIT;
    require(space_init(&space, degree, &arena));
    for (uint32_t i = 0; i < COORDINATE_DEPTH_LIMIT; i++) {
        steps[0][i].digit = _i % 3 == 0 ? 0 : _i % 3 == 1 ? degree - 2 : (degree - 2 + i % 2) / 2;
        steps[1][i].digit = i ? degree - 2 - steps[0][i].digit : steps[0][0].digit + 1;
    }
    struct destination to = {.at = {steps[1], COORDINATE_DEPTH_LIMIT}};
    for (uint32_t depth = 1; depth <= COORDINATE_DEPTH_LIMIT; depth += 45) {
        double nearer[2], further[2];
        for (int side = 0; side < 2; side++) {
            nearer[side] =
                space_distance(&space, (struct coordinate){steps[side], depth - !side}, &to);
            further[side] =
                space_distance(&space, (struct coordinate){steps[side], depth - side}, &to);
            require(isfinite(further[side]) && nearer[side] < further[side] - 1e-5);
        }
    }
}

TEST(the_distance_to_a_key_falls_along_the_steps_that_hold_it)
{
    struct coordinate path;
    assert_ok(coordinate_parse("1:100+100.0:180+10.4", &path, &arena, &error));
    static const double expected[][2] = {
        {0xff, 3}, {0x100, 1}, {0x18f, -1}, {0x190, 1}, {0x200, 3}};
    for (size_t i = 0; i < COUNT_OF(expected); i++) {
        struct destination key = {.key = (uint32_t)expected[i][0], .by_key = true};
        ck_assert_double_eq(space_distance(&(struct space){0}, path, &key), expected[i][1]);
    }
}

TEST(a_coordinate_reads_back_from_its_text_and_bad_ones_are_refused)
{
    struct coordinate read;
    static const char *const good[] = {"", "0", "2.0.4294967295",
                                       "2:80000000+80000000.0:ffffffff+1"};
    for (size_t i = 0; i < COUNT_OF(good); i++) {
        assert_ok(coordinate_parse(good[i], &read, &arena, &error));
        char *text = coordinate_format(read, true);
        ck_assert_str_eq(text, good[i]);
        free(text);
    }
    static const char *const bad[] = {".",          "1.",  "1..2", "a", "-1",
                                      "4294967296", "1:2", "1:2+", "1 "};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_fails(coordinate_parse(bad[i], &read, &arena, &error), "is not a coordinate");
    assert_fails(coordinate_parse("0:10+10.0:18+9", &read, &arena, &error), "the step before");
    assert_fails(coordinate_parse("0:ffffffff+2", &read, &arena, &error), "the step before");
}

/* Routers of different releases must agree on where a name goes. The value is XXH3's. */
TEST(a_key_never_changes)
{
    ck_assert_uint_eq(coordinate_key((struct name){(const uint8_t *)"\010\003bob", 5}), 0x398cf594);
}
