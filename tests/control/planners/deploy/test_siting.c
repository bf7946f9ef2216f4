/* The solvers on small random backbones, against brute force and a model with no shortcuts. */
#include <math.h>
#include <stdio.h>

#include "common/random.h"
#include "control/planners/deploy/siting.h"
#include "tests/support/suite.h"

enum { MOST_CACHES = 6, MOST_ITEMS = 1024, CASES_A_TEST = 8 };

static struct error error;
static struct arena arena;
static struct topology *map;
static struct traffic_matrix traffic;
static struct backbone backbone;
static struct items items;
static uint64_t sizes[MOST_CACHES];
static struct siting siting;
static struct deployment deployment;

static void make_case(uint64_t seed, uint32_t nodes, uint32_t count, bool one_size)
{
    struct random random = {seed};
    char source[64];
    snprintf(source, sizeof source, "barabasi-albert:%u:%u:%u", nodes, 1 + (unsigned)seed % 2,
             (unsigned)seed);
    assert_ok((map = topology_load(source, MILLISECOND, &error)) &&
              traffic_create(&traffic, map, &arena, &error));
    for (uint32_t i = 0; i < map->link_count; i++)
        map->links[i].delay = 1 + random_below(&random, SECOND);
    for (uint32_t pair = 0; pair < nodes * nodes; pair++)
        if (pair / nodes != pair % nodes && (pair == 1 || random_below(&random, 4)))
            traffic.total += traffic.rates[pair] = 1e6 / (0.02 + random_unit(&random));

    struct catalogue catalogue = {60 + seed % 100, seed, 0.3 + random_unit(&random), 2, {0}};
    double total = 0;
    for (uint32_t i = 0; i < count; i++) {
        sizes[i] = !i ? 60 + random_below(&random, 600)
                      : sizes[i - 1] - (one_size || random_below(&random, 2) ? 0 : sizes[0] / 7);
        total += (double)sizes[i];
    }
    struct backbone_options options = {.cost = seed / 2 % 2, .seed = seed};
    siting = (struct siting){&backbone, &items, sizes, count, 50, .error = &error};
    assert_ok(
        size_mix_parse("3:4,10:3,25:2,90:1", &catalogue.sizes, &arena, &error) &&
        items_create(&items, &catalogue, seed / 4 % 2, sizes[count - 1], total, &arena, &error) &&
        backbone_create(&backbone, map, &traffic, &options, &arena, &error) &&
        siting_start(&siting));
    ck_assert_uint_le(items.count, MOST_ITEMS);
}

static void end_case(void)
{
    siting_end(&siting);
    topology_free(map);
    arena_free(&arena);
}

static uint64_t first_seed(int test)
{
    return (uint64_t)test * CASES_A_TEST;
}

static double judge(const struct placed_cache *caches, uint32_t count)
{
    struct steady_state state;
    require(siting_judge(&siting, caches, count, false, &state));
    return state.cost;
}

static void assert_same_cost(double a, double b)
{
    ck_assert_double_eq_tol(a / backbone.cost, b / backbone.cost, 1e-9);
}

/* The model as the paper states it: each item of each flow goes on until a cache has it. */
struct model {
    int cache_at[128];
    bool held[MOST_CACHES][MOST_ITEMS];
    double sent[MOST_CACHES][MOST_ITEMS], cost;
};

static bool is_answered(struct model *model, uint32_t place, uint32_t item, double rate)
{
    int cache = model->cache_at[place] - 1;
    if (cache >= 0)
        model->sent[cache][item] += rate;
    return cache >= 0 && model->held[cache][item];
}

static void send_all(struct model *model)
{
    memset(model->sent, 0, sizeof model->sent);
    model->cost = backbone.cost;
    for (uint32_t pair = 0; pair < traffic.nodes * traffic.nodes; pair++) {
        for (uint32_t item = 0; traffic.rates[pair] > 0 && item < items.count; item++) {
            double rate = traffic.rates[pair];
            uint32_t node = pair % traffic.nodes;
            const struct way_step *steps = backbone.steps + (pair - node);
            bool answered = is_answered(model, node, item, rate);
            for (uint32_t link; (link = steps[node].link) != TOPOLOGY_NONE;
                 node = steps[node].next) {
                answered =
                    answered || is_answered(model, place_at_end(map, link, node), item, rate);
                model->cost -= answered * rate * items.shares[item] * backbone.link_costs[link];
                answered = answered || is_answered(model, place_at_end(map, link, steps[node].next),
                                                   item, rate);
            }
        }
    }
}

static void refill(struct model *model, int cache, uint64_t room)
{
    send_all(model);
    double *sent = model->sent[cache];
    memset(model->held[cache], 0, sizeof model->held[cache]);
    for (uint64_t left = room;;) {
        uint32_t best = 0;
        for (uint32_t item = 0; item < items.count; item++)
            best = sent[item] * items.shares[item] > sent[best] * items.shares[best] ? item : best;
        if (sent[best] == 0 || (items.sizes[best] > left && items.sizes[best] <= room))
            return;
        sent[best] = 0;
        if ((model->held[cache][best] = items.sizes[best] <= left))
            left -= items.sizes[best];
    }
}

TEST_EACH(the_incremental_cost_is_that_of_following_every_item_of_every_flow, 2)
{
    for (uint64_t seed = first_seed(_i); seed < first_seed(_i + 1); end_case(), seed++) {
        make_case(seed, 6, 5, false);
        struct steady_state state;
        assert_ok(siting_greedy(&siting, seed % 3, &deployment) &&
                  siting_judge(&siting, deployment.caches, 5, false, &state));
        static struct model model;
        memset(&model, 0, sizeof model);
        for (int i = 0; i < 5; i++)
            model.cache_at[deployment.caches[i].place] = i + 1;
        for (uint32_t round = 0; round < state.rounds + (state.settling == SETTLED); round++)
            for (uint32_t place = 0; place < backbone.place_count; place++)
                for (int i = model.cache_at[place] - 1; i >= 0; i = -1)
                    refill(&model, i, items_room(&items, deployment.caches[i].bytes));
        send_all(&model);
        assert_same_cost(deployment.costs[5], model.cost);
        assert_same_cost(state.cost, model.cost);
    }
}

static double best_of_all(struct place_range places, struct placed_cache *caches, uint32_t depth)
{
    if (depth == siting.count)
        return judge(caches, depth);
    double best = INFINITY;
    bool same_size = depth && sizes[depth] == sizes[depth - 1];
    for (uint32_t place = same_size ? caches[depth - 1].place : places.first; place < places.end;
         place++) {
        bool taken = false;
        for (uint32_t i = 0; i < depth; i++)
            taken |= caches[i].place == place;
        require(depth < MOST_CACHES);
        caches[depth] = (struct placed_cache){place, sizes[depth]};
        if (!taken)
            best = fmin(best, best_of_all(places, caches, depth + 1));
    }
    return best;
}

TEST_EACH(branch_and_bound_equals_brute_force_and_swaps_lie_between, 4)
{
    int greedy_misses = 0;
    for (uint64_t seed = first_seed(_i); seed < first_seed(_i + 1); end_case(), seed++) {
        enum deploy_mode mode = seed % 3 ? MODE_NODE_LINK : MODE_LINK;
        make_case(seed, 5, 3, seed % 5 < 2);
        assert_ok(siting_greedy(&siting, mode, &deployment));
        static struct deployment swapped;
        swapped = deployment;
        uint32_t swaps;
        bool proven;
        double greedy = deployment.costs[3];
        double best =
            best_of_all(siting_places(&backbone, mode), (struct placed_cache[MOST_CACHES]){0}, 0);
        assert_ok(siting_exact(&siting, mode, UINT64_MAX, &deployment, &proven) &&
                  siting_swaps(&siting, mode, &swapped, &swaps));
        ck_assert(proven);
        assert_same_cost(deployment.costs[3], best);
        assert_same_cost(judge(deployment.caches, 3), best);
        assert_same_cost(judge(swapped.caches, 3), swapped.costs[3]);
        ck_assert(!siting_is_better(&siting, swapped.costs[3], best));
        ck_assert(siting_is_better(&siting, swapped.costs[3], greedy) == (swaps > 0));
        greedy_misses += siting_is_better(&siting, best, greedy);
    }
    ck_assert_msg(greedy_misses, "the cases are too easy to tell the solvers apart");
}

static double best_sharing(struct placed_cache *caches, uint32_t count, uint32_t node,
                           uint32_t left)
{
    if (node == map->node_count)
        return judge(caches, count);
    double best = best_sharing(caches, count, node + 1, left);
    for (uint32_t own = 1; own <= left; own++) {
        require(count < MOST_CACHES);
        caches[count] = (struct placed_cache){node, own * sizes[0]};
        best = fmin(best, best_sharing(caches, count + 1, node + 1, left - own));
    }
    return best;
}

TEST_EACH(the_capacities_of_nodes_equal_brute_force_for_every_budget, 2)
{
    for (uint64_t seed = first_seed(_i); seed < first_seed(_i + 1); end_case(), seed++) {
        make_case(seed, 4, MOST_CACHES, true);
        double curve[MOST_CACHES + 1];
        assert_ok(siting_capacities(&siting, &deployment, curve));
        for (uint32_t budget = 0; budget <= MOST_CACHES; budget++)
            assert_same_cost(curve[budget],
                             best_sharing((struct placed_cache[MOST_CACHES]){0}, 0, 0, budget));
        assert_same_cost(judge(deployment.caches, deployment.count), curve[MOST_CACHES]);
    }
}
