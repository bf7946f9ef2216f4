#include <math.h>

#include "control/planners/solver/transport.h"
#include "tests/control/planners/cases.h"

/* Routers 1 and 2 have a slot each and ask for a, a, b; the origin hangs off router 0. */
TEST(the_papers_table_i)
{
    struct planner_case *test = case_open("0 1 1\n0 2 1\n1 2 1\n", 2, 1);
    test->capacities[0] = 0;
    test->requests[1][0] = test->requests[2][0] = 2;
    test->requests[1][1] = test->requests[2][1] = 1;
    static const double rows[][3] = {{1.0 / 3, 2.0 / 3, 0}, {0, 0.5, 1}};
    for (uint64_t x = 0; x < 2; x++) {
        test->settings.coordinated = x;
        case_solve(test, "racp");
        ck_assert_double_eq_tol(test->plan.forecast.origin, rows[x][0], 1e-12);
        ck_assert_double_eq_tol(test->plan.forecast.hops, rows[x][1], 1e-12);
        ck_assert_double_eq(case_detail(test, "messages"), rows[x][2]);
    }
}

/* Each object needs exactly one holder. */
static double score_holders(const struct planner_case *test, const uint32_t *masks)
{
    double score = 0;
    uint32_t held = 0;
    for (uint32_t holder = 0; holder < test->routers; held |= masks[holder++])
        if (held & masks[holder])
            return -INFINITY;
    for (uint32_t holder = 0; holder < test->routers; holder++)
        for (uint32_t k = 0; k < test->problem.object_count; k++)
            for (uint32_t i = 0; masks[holder] >> k & 1 && i < test->routers; i++)
                score += test->requests[i][k] *
                         (test->settings.by_distance
                              ? -distance_between(test->problem.distances, holder, i).delay
                              : (float)(i == holder));
    return held + 1 == 1U << test->problem.object_count ? score : -INFINITY;
}

TEST(the_placement_equals_brute_force)
{
    struct random random = {1};
    for (int i = 0; i < 60; i++) {
        struct planner_case *test = case_random(&random, 3, 5 + i % 2);
        for (uint32_t k = 0; k < test->problem.object_count; k++)
            test->requests[k % 3][k]++;
        memcpy(test->capacities, i % 3 ? (uint64_t[]){2, 2, 2} : (uint64_t[]){1, 3, 2},
               3 * sizeof(uint64_t));
        test->settings.coordinated = 2;
        test->settings.by_distance = i >= 30;
        case_solve(test, "racp");
        uint32_t masks[CASE_ROUTERS];
        case_masks(test, masks);
        double best = case_best_score(test, score_holders);
        require(fabs(score_holders(test, masks) - best) < 1e-4 && case_detail(test, "exact"));
        require(test->settings.by_distance || case_detail(test, "local_requests") == best);
    }
}

enum { BINS = 8, ITEMS = 300 };

/* Whether some cycle of moves, or some chain that ends in a bin with room, would gain. */
static bool can_improve(double gains[ITEMS][BINS], const uint32_t *bin_of, const uint32_t *room)
{
    double move[BINS][BINS];
    for (int a = 0; a < BINS; a++)
        for (int b = 0; b < BINS; b++)
            move[a][b] = room[a] ? 0 : -INFINITY;
    for (int i = 0; i < ITEMS; i++)
        for (int b = 0; b < BINS; b++)
            move[bin_of[i]][b] = fmax(move[bin_of[i]][b], gains[i][b] - gains[i][bin_of[i]]);
    bool gainful = false;
    for (int via = 0; via < BINS; via++)
        for (int a = 0; a < BINS; a++)
            for (int b = 0; b < BINS; b++) {
                move[a][b] = fmax(move[a][b], move[a][via] + move[via][b]);
                gainful |= move[a][a] > 0;
            }
    return gainful;
}

TEST_EACH(no_chain_of_moves_improves_a_larger_transport, 4)
{
    static double gains[ITEMS][BINS];
    static struct transport_offer offers[ITEMS * BINS];
    size_t first[ITEMS + 1] = {0};
    uint32_t slots[BINS] = {0, 60, 10, 40, 50, 45, 35, 60 + 5 * (uint32_t)(_i % 2)}, bin_of[ITEMS];
    struct random random = {(uint64_t)_i};
    for (int i = 0; i < ITEMS; i++) {
        first[i + 1] = first[i];
        for (uint32_t bin = 0; bin < BINS; bin++)
            if ((gains[i][bin] = _i < 2 && random_below(&random, 3)
                                     ? 0
                                     : (double)random_below(&random, 400 / (bin + 1))) > 0)
                offers[first[i + 1]++] = (struct transport_offer){bin, gains[i][bin]};
    }
    /* In time, and then with none: the answer must still fit. */
    for (int late = 0; late < 2; late++) {
        struct transport_problem transport = {BINS,  ITEMS,  slots,
                                              first, offers, late ? 0 : UINT64_MAX};
        struct error error;
        bool exact;
        uint32_t room[BINS];
        assert_ok(transport_solve(&transport, bin_of, &exact, &error));
        memcpy(room, slots, sizeof room);
        for (int i = 0; i < ITEMS; i++)
            require(room[bin_of[i]]-- > 0);
        require(exact == !late && can_improve(gains, bin_of, room) == late);
    }
}

TEST(objects_of_many_sizes_fit_and_nearly_fill_the_caches)
{
    struct planner_case *test = case_open("tree:2:3", 400, 1000);
    struct random random = {1};
    case_fill_zipf(test, &random, 0.9);
    for (uint32_t k = 0; k < 400; k++)
        test->objects[k].size = k == 9 ? 5000 : 10 + random_below(&random, 80);
    test->settings.coordinated = 800;
    case_solve(test, "racp");
    require(!case_detail(test, "exact"));
    for (uint32_t i = 0; i < test->routers; i++)
        require(test->plan.routers[i].placed_size > 700 &&
                test->plan.routers[i].placed_size <= 800);
}

TEST(pinned_popular_objects_are_placed_everywhere)
{
    struct planner_case *test = case_open("line:3", 20, 3);
    case_fill_zipf(test, &(struct random){1}, 0);
    test->settings.coordinated = 2;
    test->settings.pin_popular = true;
    case_solve(test, "racp");
    for (uint32_t i = 0; i < 3; i++)
        require(case_holds(test, i, 0) && test->plan.routers[i].placed_count == 3 &&
                test->plan.routers[i].directory_count == 6);
}
