/* cs/config, cs/info and cs/erase. */
#include "dataplane/mgmt/nfd/verbs.h"

enum { CS_ADMIT = 1, CS_SERVE = 2 };
enum { EVICTIONS_A_TURN = 4096 };

static uint64_t cs_flags(struct cache_state state)
{
    return (state.admit ? CS_ADMIT : 0) | (state.serve ? CS_SERVE : 0);
}

enum nfd_status nfd_cs_config(struct call *call)
{
    const uint64_t *number = call->given.number;
    struct cache_state state = router_cache_state(call->router);
    uint64_t entries = router_count(call->router).cache_entries;
    uint64_t mask = number[PARAMETER_MASK];
    uint64_t flags = (cs_flags(state) & ~mask) | (number[PARAMETER_FLAGS] & mask);
    state.admit = flags & CS_ADMIT;
    state.serve = flags & CS_SERVE;
    if (parameters_have(&call->given, PARAMETER_CAPACITY))
        state.limit = number[PARAMETER_CAPACITY];
    bool far_below = entries > EVICTIONS_A_TURN && entries - EVICTIONS_A_TURN > state.limit;
    if (far_below)
        state.limit = entries - EVICTIONS_A_TURN;
    if (!router_set_cache(call->router, state, &call->error))
        return STATUS_CONFLICT;
    /* Entries that the controller has placed stay, so the cache may get no smaller. */
    if (far_below && router_count(call->router).cache_entries < entries)
        return STATUS_AGAIN;
    state = router_cache_state(call->router);
    parameters_set(&call->result, PARAMETER_CAPACITY, state.limit);
    parameters_set(&call->result, PARAMETER_FLAGS, cs_flags(state));
    return STATUS_OK;
}

enum nfd_status nfd_cs_info(struct call *call)
{
    struct counters counters = router_count(call->router);
    struct cache_state state = router_cache_state(call->router);
    uint8_t entry[64];
    uint8_t *at = tlv_write_integer(entry, NFD_CAPACITY, state.limit);
    at = tlv_write_integer(at, NFD_FLAGS, cs_flags(state));
    at = tlv_write_integer(at, NFD_CS_ENTRIES, counters.cache_entries);
    at = tlv_write_integer(at, NFD_HITS, counters.cache_hits);
    at = tlv_write_integer(at, NFD_MISSES, counters.cache_misses);
    dataset_add(call, entry, nfd_wrap(NFD_ENTRY, entry, at));
    return STATUS_OK;
}

/* A long one goes on a page at a time, and lets its face's other requests pass. */
enum nfd_status nfd_cs_erase(struct call *call)
{
    const struct parameters *given = &call->given;
    struct local_request *request = call->request;
    struct cache_walk erase = {.prefix = given->bytes[PARAMETER_NAME],
                               .most = given->number[PARAMETER_COUNT],
                               .page_lasts = MILLISECOND,
                               .cursor = request->cursor,
                               .count = request->count};
    if (parameters_have(given, PARAMETER_COUNT) && !erase.most)
        return refuse(call, STATUS_MALFORMED, "Count must be positive");
    if (!router_erase_cache(call->router, &erase, &call->error))
        return STATUS_FAILED;
    request->cursor = erase.cursor;
    request->count = erase.count;
    if (erase.cursor) {
        requests_postpone(router_requests(call->router), request);
        return STATUS_AGAIN;
    }
    call->result = call->given;
    parameters_set(&call->result, PARAMETER_COUNT, erase.count);
    return STATUS_OK;
}
