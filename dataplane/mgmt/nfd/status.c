/* status/general, and cs/config and cs/info. */
#include "common/clock.h"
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

enum nfd_status nfd_general_status(struct call *call)
{
    static const char version[] = "cairn-" CAIRN_VERSION;
    struct router *router = call->router;
    struct counters counters = router_count(router);
    const uint64_t *drops = counters.drops.count;
    uint64_t prefixes = name_table_count(router_rib(router)->fib), now = clock_wall();
    uint64_t solicited =
        counters.traffic.data_in - MIN(counters.traffic.data_in, drops[DROP_UNSOLICITED_DATA]);
    uint8_t entry[sizeof version + 200];
    uint8_t *at = tlv_write(entry, NFD_VERSION, version, sizeof version - 1);
    at = tlv_write_integer(at, NFD_START_TIME,
                           (now - (clock_now() - router_created_at(router))) / MILLISECOND);
    at = tlv_write_integer(at, NFD_CURRENT_TIME, now / MILLISECOND);
    at = tlv_write_integer(at, NFD_NAME_TREE_ENTRIES, prefixes + counters.pit_entries);
    at = tlv_write_integer(at, NFD_FIB_ENTRIES, prefixes);
    at = tlv_write_integer(at, NFD_PIT_ENTRIES, counters.pit_entries);
    at = tlv_write_integer(at, NFD_MEASUREMENTS, 0);
    at = tlv_write_integer(at, NFD_CS_ENTRIES, counters.cache_entries);
    at = nfd_write_traffic(at, &counters.traffic);
    at = tlv_write_integer(at, NFD_SATISFIED, counters.cache_hits + solicited);
    at = tlv_write_integer(at, NFD_UNSATISFIED, counters.pit_expired + drops[DROP_NO_ROUTE]);
    dataset_add(call, entry, at);
    return STATUS_OK;
}
