#include "tools/lab/meter.h"

#include "common/json.h"
#include "tools/lab/processes.h"

/* The simulator's key, and the section and key of a router's status. */
static const char *const sources[][3] = {
    {"cache_hits", "cache", "hits"},
    {"evictions", "cache", "evictions"},
    {"pit_drops", "drops", "pit_full"},
    {"detours", "cooperation", "detours"},
    {"detour_hits", "cooperation", "detour_hits"},
    {"false_hits", "cooperation", "false_hits"},
    {"detour_timeouts", "cooperation", "detour_timeouts"},
    {"pulled_down", "cooperation", "pulled_down"},
    {"pushed_back", "cooperation", "pushed_back"},
    {"push_backs_kept", "cooperation", "push_backs_kept"},
};

static void add(json_t *counts, const char *key, const json_t *amount, int sign)
{
    json_int_t sum = json_integer_at(counts, key) + sign * json_integer_value(amount);
    json_object_set_new(counts, key, json_integer(sum));
}

static void add_all(json_t *counts, json_t *more, int sign)
{
    const char *key;
    json_t *value;
    json_object_foreach (more, key, value)
        if (json_is_integer(value))
            add(counts, key, value, sign);
}

static bool take(struct meter *meter, uint32_t node, int sign, struct error *error)
{
    json_t **counts = &meter->counts[node];
    if (!*counts && !(*counts = allocated(json_pack("{s{}}", "drops"), error)))
        return false;
    if (!process_id(meter->lab, node))
        return true;
    json_t *status = lab_call(meter->lab, node, "status", NULL, error), *face;
    json_t *faces = status ? lab_call(meter->lab, node, "face.list", NULL, error) : NULL;
    for (size_t i = 0; i < COUNT_OF(sources); i++)
        add(*counts, sources[i][0],
            json_object_get(json_object_get(status, sources[i][1]), sources[i][2]), sign);
    add_all(json_object_get(*counts, "drops"), json_object_get(status, "drops"), sign);
    size_t index;
    json_array_foreach (json_object_get(faces, "faces"), index, face)
        if (json_true_at(face, "peer"))
            add(*counts, "data_on_links", json_object_get(face, "data_out"), sign);
    json_decref(status);
    json_decref(faces);
    return faces;
}

bool meter_start(struct meter *meter, struct error *error)
{
    meter_close(meter);
    for (uint32_t node = 0; node < meter->lab->router_count; node++)
        if (!take(meter, node, -1, error))
            return false;
    return true;
}

bool meter_read(struct meter *meter, uint32_t node, struct error *error)
{
    return take(meter, node, 1, error);
}

json_t *meter_total(const struct meter *meter)
{
    json_t *total = json_object(), *drops = json_object(), *count;
    for (uint32_t node = 0; node < meter->lab->router_count; node++) {
        add_all(total, meter->counts[node], 1);
        add_all(drops, json_object_get(meter->counts[node], "drops"), 1);
    }
    const char *reason;
    void *next;
    json_object_foreach_safe (drops, next, reason, count)
        if (!json_integer_value(count))
            json_object_del(drops, reason);
    return json_if_whole(total, json_object_set_new(total, "drops", drops) == 0);
}

void meter_close(struct meter *meter)
{
    for (uint32_t node = 0; node < LAB_ROUTER_LIMIT; node++) {
        json_decref(meter->counts[node]);
        meter->counts[node] = NULL;
    }
}
