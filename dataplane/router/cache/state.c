/* The cache's bounds, and whether it admits and serves. */
#include "dataplane/router/internal.h"

struct shard_change {
    struct cache_state state;
    bool done;
};

struct cache_state router_cache_state(const struct router *router)
{
    struct cache_state state = {0, !router_shard(router, 0)->closed,
                                !router_shard(router, 0)->hidden};
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        state.limit += router_shard(router, i)->limits.entries;
    return state;
}

static uint64_t entry_room(const struct router *router)
{
    uint64_t room = 0;
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        room += router_shard(router, i)->entry_room;
    return room;
}

/* Of an empty cache, the largest that there can be. */
static uint64_t mean_packet_size(const struct router *router)
{
    uint64_t entries = 0, bytes = 0;
    for (uint32_t i = 0; i < router->plane.worker_count; i++) {
        entries += READ_ONCE(router_shard(router, i)->entries);
        bytes += READ_ONCE(router_shard(router, i)->bytes);
    }
    return entries ? bytes / entries : PACKET_SIZE_LIMIT;
}

struct capacity router_usable_cache(const struct router *router)
{
    struct capacity capacity = router->config->cache.capacity;
    struct cache_state state = router_cache_state(router);
    if (!state.admit || !state.serve)
        capacity.amount = 0;
    else if (state.limit < entry_room(router))
        capacity.amount =
            MIN(capacity.amount, state.limit * (capacity.in_bytes ? mean_packet_size(router) : 1));
    if (!state.admit || !state.serve)
        return capacity;

    struct pin_room pins = router_pin_room(router);
    if (!router->disk) {
        capacity.amount -= MIN(pins.pinned, capacity.amount);
        return capacity;
    }
    uint64_t memory = capacity.amount * (capacity.in_bytes ? 1 : mean_packet_size(router));
    uint64_t disk = disk_thread_file(router->disk)->capacity;
    return (struct capacity){.amount = memory + disk - MIN(pins.pinned, disk), .in_bytes = true};
}

static void change_shard(struct engine *engine, void *context)
{
    struct shard_change *change = context;
    struct store *store = engine_store(engine);
    store->closed = !change->state.admit;
    store->hidden = !change->state.serve;
    change->done = store_limit_entries(store, (uint32_t)change->state.limit);
}

bool router_set_cache(struct router *router, struct cache_state state, struct error *error)
{
    uint32_t workers = router->plane.worker_count;
    uint64_t room = entry_room(router);
    if (state.limit > room)
        return fail_input(error,
                          "cache.capacity has room for at most %s packets; raise it and restart",
                          format_count(room).text);
    for (uint32_t i = 0; i < workers; i++) {
        struct shard_change change = {state, false};
        change.state.limit = state.limit / workers + (i < state.limit % workers);
        while (!change.done) {
            long_job_pause();
            worker_call(router->workers[i], change_shard, &change);
        }
    }
    return true;
}
