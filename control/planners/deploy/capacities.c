/* Caches at nodes do not affect each other, so sharing a budget among them is a knapsack. */
#include "control/planners/deploy/siting.h"

struct knapsack {
    double *worths;  /* by node: what it would save if it answered all of its clients */
    double *shares;  /* by number of caches: the part of that which they answer */
    double *savings; /* by number of caches: the most among the nodes so far */
    uint16_t *taken; /* [node * (count + 1) + number]: that node's part of the most */
};

static bool weigh(struct siting *siting, struct knapsack *knapsack)
{
    const struct backbone *backbone = siting->backbone;
    uint32_t nodes = backbone->topology->node_count, busiest = 0;
    for (uint32_t pair = 0; pair < nodes * nodes; pair++)
        knapsack->worths[pair % nodes] +=
            backbone->traffic->rates[pair] * backbone->steps[pair].cost;
    for (uint32_t node = 0; node < nodes; node++)
        busiest = knapsack->worths[node] > knapsack->worths[busiest] ? node : busiest;
    if (!layout_build(&siting->base, backbone, NULL, 0, false, siting->error))
        return false;
    for (uint32_t number = 1; number <= siting->count; number++) {
        struct placed_cache cache = {busiest, number * siting->sizes[0]};
        double cost;
        if (!siting_try(siting, &siting->base, cache, &cost))
            return false;
        knapsack->shares[number] = (backbone->cost - cost) / knapsack->worths[busiest];
    }
    return true;
}

static void offer_node(struct knapsack *knapsack, uint32_t node, uint32_t count)
{
    uint16_t *taken = knapsack->taken + (size_t)node * (count + 1);
    for (uint32_t number = count; number > 0; number--) {
        for (uint32_t own = 1; own <= number; own++) {
            double saving =
                knapsack->savings[number - own] + knapsack->worths[node] * knapsack->shares[own];
            if (saving > knapsack->savings[number])
                knapsack->savings[number] = saving, taken[number] = (uint16_t)own;
        }
    }
}

bool siting_capacities(struct siting *siting, struct deployment *deployment, double *curve)
{
    uint32_t nodes = siting->backbone->topology->node_count, count = siting->count;
    struct arena arena = {0};
    struct knapsack knapsack;
    bool done = ARRAY_IN(&arena, knapsack.worths, nodes, siting->error) &&
                ARRAY_IN(&arena, knapsack.shares, count + 1, siting->error) &&
                ARRAY_IN(&arena, knapsack.savings, count + 1, siting->error) &&
                ARRAY_IN(&arena, knapsack.taken, (size_t)nodes * (count + 1), siting->error) &&
                weigh(siting, &knapsack);
    for (uint32_t node = 0; done && node < nodes; node++)
        offer_node(&knapsack, node, count);
    for (uint32_t number = 0; done && number <= count; number++)
        curve[number] = MAX(siting->backbone->cost - knapsack.savings[number], 0);
    deployment->count = 0;
    for (uint32_t node = nodes, left = count; done && node-- > 0;) {
        uint32_t own = knapsack.taken[(size_t)node * (count + 1) + left];
        if (own)
            deployment->caches[deployment->count++] =
                (struct placed_cache){node, own * siting->sizes[0]};
        left -= own;
    }
    arena_free(&arena);
    return done && siting_order(siting, deployment);
}
