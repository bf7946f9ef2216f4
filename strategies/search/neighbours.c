/* Neighbour search (Wang, "Content, Topology and Cooperation in In-network Caching", 4.2): probe
 * the nearest router whose digest has the name. */
#include "strategies/strategy.h"

static uint32_t choose(void *state, const struct request *request, uint32_t *target)
{
    const struct holders *holders = request->holders;
    if (!holders)
        return 0;
    struct digest_block bits = cache_digest_bits(request->hash);
    const struct holder *nearest = NULL;
    for (const struct holder *holder = holders->list; holder < holders->list + holders->count;
         holder++) {
        if (nearest && holder->hops > 1)
            break;
        /* What lies behind the asker was nearer to it, and it has looked there. */
        if (!cache_digest_has(holder->digest, request->hash, &bits) ||
            holder->face == request->face)
            continue;
        /* The Interest is on its way there anyway, and loses nothing if the digest is wrong. */
        if (holder->hops == 1 && holder->face == request->next_hop)
            return 0;
        nearest = nearest ? nearest : holder;
    }
    if (!nearest)
        return 0;
    *target = nearest->id;
    return nearest->face;
}

const struct search_policy search_neighbours = {
    .name = "neighbours",
    .summary = "the nearest router whose digest has the name",
    .needs_digests = true,
    .choose = choose,
};
