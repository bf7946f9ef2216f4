/* Keeps what is asked for often. It uses every hook and field that the release's header has for
 * admission, and reaches the store, the trails and the cooperation header through it alone. */
#include "strategies/strategy.h"

struct tally {
    uint64_t room, misses;
};

static void *create(struct eviction_limits limits, struct regions *regions)
{
    struct tally *tally = regions_reserve(regions, sizeof *tally);
    if (tally)
        tally->room = limits.bytes ? limits.bytes / STORE_BYTES_PER_ENTRY : limits.entries;
    return tally;
}

static void destroy(void *state)
{
    *(struct tally *)state = (struct tally){0};
}

static void on_miss(void *state, const struct request *request, struct cooperation *interest)
{
    struct tally *tally = state;
    tally->misses++;
    trails_count(request->trails, request->hash);
    if (request->from_peer && interest->marks & MARK_WILL_KEEP)
        interest->marks |= MARK_BELOW_KEEPS;
    if (request_has_cache(request) && !store_is_full(request->store, PACKET_SIZE_LIMIT))
        interest->marks |= MARK_WILL_KEEP;
    cooperation_count_hop(interest);
}

static bool on_hit(void *state, const struct request *request, const struct cooperation *interest,
                   struct cooperation *data)
{
    const struct stored *stored = store_find(request->store, request->name, request->hash);
    if (!stored || stored->placed || cooperation_is_empty(interest))
        return true;
    data->value = trails_popularity(request->trails, request->hash);
    data->marks |= MARK_CACHED;
    store_rank(request->store, stored->id, data->value);
    return stored->fresh_until > request->now && name_equal(stored_name(stored), request->name);
}

static void on_data(void *state, const struct request *request, const struct cooperation *interest,
                    struct cooperation *data, struct admission *admission)
{
    struct trail *trail = trails_get(request->trails, name_hash(name_parent(request->name), 1));
    trail->in = (uint16_t)request->face;
    trail->depth = data->hops;
    trail_add_out(trail, request->asker);
    trail_fade_at(trail, request->now + request->settings->trail_lifetime);

    bool fetched = interest->marks & (MARK_FETCH | MARK_KEYED) && interest->leg == LEG_ONWARD;
    admission->keep = request->bound || fetched || random_unit(request->random) < 0.5;
    admission->placed = request->directions && store_has_room(request->store, request->size);
    admission->cost = data->hops + interest->waited + name_depth(request->name);
    admission->popularity = trail->count;
}

static uint32_t push_back(void *state, const struct request *request, uint64_t hash)
{
    const struct trail *trail = trails_find(request->trails, hash);
    if (!trail || !request->settings->push_back_limit || trail_has_faded(trail, request->now))
        return 0;
    return trail->outs[random_below(request->random, TRAIL_OUTS)];
}

static enum push_verdict on_pushed(void *state, const struct request *request,
                                   struct admission *admission)
{
    struct trail *trail = trails_find(request->trails, request->hash);
    if (!trail || !trail_remove_out(trail, request->face))
        return PUSH_REFUSE;
    admission->keep = !store_peek(request->store, request->hash);
    return request->store->entries < request->store->limits.entries ? PUSH_ACCEPT : PUSH_FURTHER;
}

const struct admission_policy admit_often_asked = {
    .name = "often-asked",
    .summary = "keep what is asked for often",
    .keeps = true,
    .needs_demand = true,
    .is_bound = true,
    .create = create,
    .destroy = destroy,
    .on_miss = on_miss,
    .on_hit = on_hit,
    .on_data = on_data,
    .push_back = push_back,
    .on_pushed = on_pushed,
};

const enum forwarding often_asked_forwarding = FORWARD_BEST_ROUTE;
const struct prefix_strategy often_asked_prefix = {
    .forwarding = FORWARD_MULTICAST,
    .admission = 1,
    .search = 1,
};
