#include <math.h>

#include "control/topology/paths.h"
#include "tests/support/suite.h"

static struct error error;
static struct topology *map;

TEST(paths_take_least_delay_then_fewest_links_and_avoid_failures)
{
    const char *file = suite_write_text("map", "a b 1\nb c 1\na c 2\nc d 1\na d 9\ne f 1\n");
    assert_ok(map = topology_load(file, 0, &error));
    struct topology_path paths[6];
    assert_ok(topology_paths_to(map, 0, NULL, paths, &error));
    ck_assert(paths[3].hops == 2 && paths[3].delay == 3 * MILLISECOND);
    ck_assert(paths[0].hops == 0 && paths[4].hops == TOPOLOGY_NONE);

    bool down[6] = {0};
    down[topology_link_between(map, 2, 3)] = true;
    assert_ok(topology_paths_to(map, 0, down, paths, &error));
    ck_assert_uint_eq(paths[3].link, topology_link_between(map, 0, 3));
    memset(down, true, sizeof down);
    assert_ok(topology_paths_to(map, 0, down, paths, &error));
    ck_assert_uint_eq(paths[1].hops, TOPOLOGY_NONE);
}

TEST(betweenness_is_the_share_of_pairs_that_pass_through)
{
    double shares[5];
    assert_ok(map = topology_load("line:5", MILLISECOND, &error));
    assert_ok(topology_betweenness(map, shares, &error));
    ck_assert_double_eq(shares[0], 0);
    ck_assert_double_eq_tol(shares[1], 3.0 / 6, 1e-12);
    ck_assert_double_eq_tol(shares[2], 4.0 / 6, 1e-12);
}

TEST(a_node_without_coordinates_is_drawn_between_its_neighbours)
{
    const char *file = suite_write_text(
        "map", "graph [ node [ id 0 lat 0 lon 0 ] node [ id 1 ] node [ id 2 lat 0 lon 10 ]\n"
               "edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]");
    struct position at[3];
    assert_ok((map = topology_load(file, 0, &error)) && topology_layout(map, at, &error));
    ck_assert(at[0].x < at[1].x && at[1].x < at[2].x);
}
