/* The cached bit (Wang, "Content, Topology and Cooperation in In-network Caching", 4.2 and 8.5):
 * one copy on a path, anywhere on it with equal chance. While the bit is clear, the cache that is
 * d caches from the client keeps the Data with chance 1/d, and sets it. */
#include "strategies/strategy.h"

static void count_caches(void *state, const struct request *request, struct cooperation *interest)
{
    if (request_has_cache(request))
        cooperation_count_hop(interest);
}

static bool set_bit(void *state, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data)
{
    data->marks = MARK_CACHED;
    return true;
}

static void on_data(void *state, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data, struct admission *admission)
{
    admission->cost = cooperation_count_hop(data);
    admission->keep = request_has_cache(request) && !(data->marks & MARK_CACHED) &&
                      random_below(request->random, interest->hops) == 0;
    if (admission->keep)
        data->marks |= MARK_CACHED;
}

static void on_data_with_edge(void *state, const struct request *request,
                              const struct cooperation *interest, struct cooperation *data,
                              struct admission *admission)
{
    on_data(state, request, interest, data, admission);
    admission->keep |= interest->hops == 1;
}

const struct admission_policy admit_cached_bit = {
    .name = "cached-bit",
    .summary = "keep one copy on a path, at a random place",
    .on_miss = count_caches,
    .on_hit = set_bit,
    .on_data = on_data,
};

const struct admission_policy admit_cached_bit_edge = {
    .name = "cached-bit-edge",
    .summary = "as cached-bit, with another copy at the client's router",
    .on_miss = count_caches,
    .on_hit = set_bit,
    .on_data = on_data_with_edge,
};
