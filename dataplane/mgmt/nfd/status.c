/* status/general. */
#include "common/clock.h"
#include "dataplane/mgmt/nfd/verbs.h"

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
