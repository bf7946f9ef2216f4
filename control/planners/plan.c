#include "control/planners/plan.h"

#include <math.h>
#include <xxhash.h>

void plan_free(struct plan *plan)
{
    json_decref(plan->details);
    arena_free(&plan->arena);
    *plan = (struct plan){0};
}

/* Into a copy, since other routers may have the same list. */
static bool filter_directory(struct plan *plan, struct plan_router *router,
                             bool (*keeps)(const void *context, uint32_t object),
                             const void *context)
{
    struct plan_detour *rows =
        arena_alloc(&plan->arena, router->directory_count * sizeof *rows + 1);
    if (!rows)
        return false;
    uint32_t count = 0;
    for (uint32_t i = 0; i < router->directory_count; i++)
        if (keeps(context, router->directory[i].object))
            rows[count++] = router->directory[i];
    router->directory = rows;
    router->directory_count = count;
    return true;
}

bool plan_filter_directories(struct plan *plan, bool (*keeps)(const void *context, uint32_t object),
                             const void *context)
{
    bool shared = false;
    for (uint32_t router = 0; router < plan->router_count; router++) {
        struct plan_router *own = &plan->routers[router];
        bool next_shares =
            router + 1 < plan->router_count && plan_shares_directory(plan, router + 1);
        if (shared) {
            own->directory = own[-1].directory;
            own->directory_count = own[-1].directory_count;
        } else if (!filter_directory(plan, own, keeps, context)) {
            return false;
        }
        shared = next_shares;
    }
    return true;
}

const struct plan_hashing *plan_hashing_for(const struct plan *plan, uint32_t egress)
{
    for (uint32_t i = 0; i < plan->hashing_count; i++)
        if (plan->hashings[i].egress == egress)
            return &plan->hashings[i];
    return NULL;
}

const struct plan_hashing *plan_hashing_of_origin(const struct plan *plan,
                                                  const struct problem_origin *origin)
{
    if (origin->hashing == HASH_NEVER)
        return NULL;
    const struct plan_hashing *hashing = plan_hashing_for(plan, origin->egress);
    return hashing && hashing->partition_count ? hashing : NULL;
}

uint64_t plan_key(const void *name, size_t size)
{
    return XXH3_64bits(name, size);
}

json_t *plan_amount_json(double amount)
{
    return amount == floor(amount) && fabs(amount) < 0x1p53 ? json_integer((json_int_t)amount)
                                                            : json_real(amount);
}

json_t *plan_forecast_json(const struct plan_forecast *forecast)
{
    return json_pack("{sf sf sf sf sf sf sf sf}", "hit_ratio", forecast->local + forecast->peer,
                     "local_share", forecast->local, "peer_share", forecast->peer, "origin_share",
                     forecast->origin, "mean_hops", forecast->hops, "mean_delay_ms",
                     forecast->delay_ms, "byte_hit_ratio", forecast->byte_hit_ratio,
                     "footprint_reduction", forecast->footprint_reduction);
}
