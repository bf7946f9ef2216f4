#include "dataplane/router/upkeep.h"

#include <malloc.h>

#include "common/clock.h"
#include "dataplane/router/router.h"

#define SLICE_LASTS MILLISECOND
#define TRIM_INTERVAL (500 * MILLISECOND)
#define WORTH_TRIMMING MIB
#define LONGEST_UNTRIMMED (10 * SECOND) /* for what is not counted here, such as send queues */

enum { STEPS_A_LOOK = 16 }; /* at the clock */

void router_reclaim_routes(struct router *router)
{
    struct upkeep *upkeep = &router->upkeep;
    plane_reclaim_list(&router->plane, &upkeep->retired, &upkeep->grace_token);
}

bool router_settle_routes(struct router *router)
{
    uint64_t start = clock_now();
    bool more = true;
    while (more && clock_now() - start < SLICE_LASTS)
        for (int step = 0; more && step < STEPS_A_LOOK; step++)
            more = rib_step(&router->plane.faces.rib, start);
    router_reclaim_routes(router);
    return more;
}

/* Neither malloc nor a table's pages give memory back unasked. */
static void trim(struct router *router, uint64_t now)
{
    struct upkeep *upkeep = &router->upkeep;
    struct tables *tables = &router->plane.tables;
    const struct rib *rib = &router->plane.faces.rib;
    uint64_t bytes = tables->fib.row_bytes + tables->strategies.row_bytes + rib->used.bytes +
                     READ_ONCE(router->plane.requests.bytes);
    upkeep->peak_bytes = MAX(upkeep->peak_bytes, bytes);
    bool routes_shrank = upkeep->peak_bytes - bytes + upkeep->freed_bytes >= WORTH_TRIMMING;
    uint64_t interval = routes_shrank ? TRIM_INTERVAL : LONGEST_UNTRIMMED;
    if (now - upkeep->trimmed_at < interval || rib_is_removing(rib))
        return;
    if (routes_shrank) {
        name_table_trim(&tables->fib);
        name_table_trim(&tables->strategies);
        upkeep->peak_bytes = bytes;
        upkeep->freed_bytes = 0;
    }
    malloc_trim(0);
    upkeep->trimmed_at = now;
}

void router_tick_routes(struct router *router, uint64_t now)
{
    trim(router, now);
    router_settle_routes(router);
}

void router_destroy_upkeep(struct router *router)
{
    retired_destroy(&router->upkeep.retired);
    app_strategies_free(&router->upkeep.app_strategies);
}
