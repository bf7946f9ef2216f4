/* Fetches a client's Interest through the router that holds its name's key (Wang's thesis, chapter
 * 6). No router knows which that is: each passes the fetch to its neighbour nearest the key. */
#include "strategies/policy/compiled_policy.h"

static uint32_t choose(void *state, const struct request *request, uint32_t *target)
{
    const struct greedy_table *greedy_table =
        compiled_policy_greedy_table(request->compiled_policy);
    if (request->from_peer || !greedy_table)
        return 0;
    *target = coordinate_key(request->name);
    return greedy_next_hop_for_key(greedy_table, *target).face;
}

const struct search_policy search_keyed = {
    .name = "keyed",
    .summary = "greedily through the router that the name's key maps to",
    .fetches = true,
    .by_key = true,
    .choose = choose,
};
