#include "dataplane/engine/tables.h"

#include <stdlib.h>

bool tables_init(struct tables *tables, const struct tables_options *options, struct error *error)
{
    *tables = (struct tables){.options = *options};
    /* A spare slot keeps the search for a free id short. */
    uint64_t slots = power_of_two_above(options->face_limit + UINT64_C(1));
    tables->face_mask = (uint32_t)slots - 1;
    tables->faces = allocated(calloc(slots, sizeof *tables->faces), error);
    tables->limits = allocated(calloc(slots, sizeof *tables->limits), error);
    struct name_table_options names = {.row_limit = options->route_limit,
                                       .seed = options->seed,
                                       .memory = options->memory,
                                       .retired = options->retired};
    struct name_table_options routers = names;
    routers.row_limit = ROUTER_ID_LIMIT;
    names.spare_bytes = options->spare_route_bytes;
    if (options->routes_retired)
        names.retired = options->routes_retired;
    return tables->faces && tables->limits && name_table_init(&tables->fib, &names, error) &&
           name_table_init(&tables->strategies, &names, error) &&
           name_table_init(&tables->routers, &routers, error);
}

void tables_destroy(struct tables *tables)
{
    name_table_destroy(&tables->fib);
    name_table_destroy(&tables->strategies);
    name_table_destroy(&tables->routers);
    compiled_policy_destroy(tables->compiled_policy);
    tables->compiled_policy = NULL;
    free(tables->faces);
    tables->faces = NULL;
    free(tables->limits);
    tables->limits = NULL;
}

bool tables_add_face(struct tables *tables, struct face *face, struct error *error)
{
    if (tables->face_count == tables->options.face_limit)
        return fail_input(error, "the router is at its limit of %u faces", tables->face_count);
    do
        face->id = ++tables->last_face_id;
    while (!face->id || tables->faces[face->id & tables->face_mask]);
    WRITE_ONCE(tables->most_face_id, MAX(tables->most_face_id, face->id));
    PUBLISH(tables->faces[face->id & tables->face_mask], face);
    COUNTER_ADD(tables->face_count, 1);
    return true;
}

void tables_remove_face(struct tables *tables, const struct face *face)
{
    PUBLISH(tables->faces[face->id & tables->face_mask], NULL);
    COUNTER_ADD(tables->face_count, -1);
    __atomic_fetch_add(&tables->face_changes, 1, __ATOMIC_RELEASE);
}

void tables_limit_face(struct tables *tables, struct face *face, uint64_t rate)
{
    if (!rate) {
        WRITE_ONCE(face->flags, face->flags & ~FACE_LIMITED);
        return;
    }
    struct interest_limit *limit = &tables->limits[face->id & tables->face_mask];
    WRITE_ONCE(limit->interval, SECOND / rate);
    WRITE_ONCE(limit->due, 0);
    PUBLISH(face->flags, face->flags | FACE_LIMITED);
}

bool tables_face_may_ask(const struct tables *tables, const struct face *face, uint64_t now)
{
    struct interest_limit *limit = &tables->limits[face->id & tables->face_mask];
    uint64_t due = READ_ONCE(limit->due);
    for (;;) {
        uint64_t next = MAX(due, now) + READ_ONCE(limit->interval);
        if (next > now + SECOND)
            return false;
        if (__atomic_compare_exchange_n(&limit->due, &due, next, true, __ATOMIC_RELAXED,
                                        __ATOMIC_RELAXED))
            return true;
    }
}

void tables_set_face_state(struct tables *tables, struct face *face, enum face_state state)
{
    if (__atomic_exchange_n(&face->state, state, __ATOMIC_RELAXED) < state)
        __atomic_fetch_add(&tables->face_changes, 1, __ATOMIC_RELEASE);
}

bool tables_change_face_state(struct tables *tables, struct face *face, enum face_state from,
                              enum face_state to)
{
    uint8_t expected = from;
    if (!__atomic_compare_exchange_n(&face->state, &expected, to, false, __ATOMIC_RELAXED,
                                     __ATOMIC_RELAXED))
        return false;
    if (from < to)
        __atomic_fetch_add(&tables->face_changes, 1, __ATOMIC_RELEASE);
    return true;
}

static void free_policy(void *owner, void *compiled_policy)
{
    compiled_policy_destroy(compiled_policy);
}

bool tables_set_policy(struct tables *tables, struct compiled_policy *compiled_policy,
                       struct error *error)
{
    struct compiled_policy *old = tables->compiled_policy;
    if (!retired_reserve(tables->options.retired, 1))
        return fail_memory(error);
    if (compiled_policy)
        compiled_policy->serial = ++tables->policy_serial;
    PUBLISH(tables->compiled_policy, compiled_policy);
    retired_add(tables->options.retired, free_policy, NULL, old);
    return true;
}

enum { ROUTER_KEY_SIZE = 2 + sizeof(uint32_t) };

static struct name router_key(uint8_t bytes[ROUTER_KEY_SIZE], uint32_t id)
{
    tlv_write(bytes, COMPONENT_GENERIC, &id, sizeof id);
    return (struct name){bytes, ROUTER_KEY_SIZE};
}

bool tables_set_router(struct tables *tables, uint32_t id, uint32_t face, struct error *error)
{
    uint8_t bytes[ROUTER_KEY_SIZE];
    struct name key = router_key(bytes, id);
    return face ? name_table_put(&tables->routers, key, &face, sizeof face, error)
                : name_table_remove(&tables->routers, key, error);
}

uint32_t tables_router_face(const struct tables *tables, uint32_t id)
{
    uint8_t bytes[ROUTER_KEY_SIZE];
    const struct name_row *row = name_table_find(&tables->routers, router_key(bytes, id));
    return row ? *(const uint32_t *)row->value : 0;
}
