#include "control/client/rates.h"

#include <stdlib.h>

#include "common/json.h"
#include "common/sort.h"

static const char *const traffic_keys[] = {"interests_in", "interests_out", "data_in",
                                           "data_out",     "nacks_in",      "nacks_out",
                                           "bytes_in",     "bytes_out"};

json_t *rates_read(struct client *client, struct error *error)
{
    json_t *status = client_call(client, "status", NULL, error);
    json_t *faces = status ? client_call(client, "face.list", NULL, error) : NULL;
    bool whole =
        faces && (json_object_set(status, "face_list", json_object_get(faces, "faces")) == 0 ||
                  fail_memory(error));
    json_decref(faces);
    return json_if_whole(status, whole);
}

/* The same part of two readings. The earlier is NULL where that part is new. */
struct span {
    json_t *earlier, *later;
    double seconds;
};

static struct span member(struct span span, const char *key)
{
    return (struct span){json_object_get(span.earlier, key), json_object_get(span.later, key),
                         span.seconds};
}

static double growth(struct span span, const char *key)
{
    span = member(span, key);
    return MAX(json_number_value(span.later) - json_number_value(span.earlier), 0);
}

static double rate(struct span span, const char *key)
{
    return growth(span, key) / span.seconds;
}

/* These return their first argument, or release it and return NULL. */
static json_t *set(json_t *object, const char *key, json_t *value)
{
    return json_if_whole(object, json_object_set_new(object, key, value) == 0);
}

static json_t *traffic_rates(struct span span)
{
    json_t *rates = json_object();
    for (size_t i = 0; i < COUNT_OF(traffic_keys); i++)
        rates = set(rates, traffic_keys[i], json_real(rate(span, traffic_keys[i])));
    return rates;
}

static json_t *drop_rates(struct span drops)
{
    json_t *rates = json_object(), *count;
    const char *reason;
    json_object_foreach (drops.later, reason, count)
        if (growth(drops, reason) > 0)
            rates = set(rates, reason, json_real(rate(drops, reason)));
    return rates;
}

/* Null for a router without a disk. */
static json_t *disk_rates(struct span disk)
{
    if (!json_count_at(disk.later, "capacity"))
        return json_null();
    return json_pack("{sO sO sO sO sf sf sf}", "state", member(disk, "state").later, "entries",
                     member(disk, "entries").later, "bytes", member(disk, "bytes").later,
                     "capacity", member(disk, "capacity").later, "hits_per_s", rate(disk, "hits"),
                     "read_bytes_per_s", rate(disk, "read_bytes"), "written_bytes_per_s",
                     rate(disk, "written_bytes"));
}

static json_t *cache_rates(struct span cache)
{
    double hits = rate(cache, "hits"), misses = rate(cache, "misses");
    return json_pack("{so sf sf sf sO sO sO sO sO? so}", "hit_ratio",
                     hits + misses > 0 ? json_real(hits / (hits + misses)) : json_null(),
                     "hits_per_s", hits, "misses_per_s", misses, "evictions_per_s",
                     rate(cache, "evictions"), "entries", member(cache, "entries").later, "bytes",
                     member(cache, "bytes").later, "capacity", member(cache, "capacity").later,
                     "capacity_unit", member(cache, "capacity_unit").later, "eviction",
                     member(cache, "eviction").later, "disk", disk_rates(member(cache, "disk")));
}

static json_t *worker_rates(struct span workers)
{
    json_t *rows = json_array();
    for (size_t i = 0; i < json_array_size(workers.later); i++) {
        struct span worker = {json_array_get(workers.earlier, i), json_array_get(workers.later, i),
                              workers.seconds};
        rows = json_appended(rows, json_pack("{sO sf sf sf}", "core", member(worker, "core").later,
                                             "packets_per_s", rate(worker, "packets"), "load",
                                             MIN(rate(worker, "busy_s"), 1), "cpu",
                                             MIN(rate(worker, "cpu_s"), 1)));
    }
    return rows;
}

struct face_traffic {
    struct span span;
    json_int_t id;
    double bytes;
};

static int by_id(const void *left, const void *right)
{
    const struct face_traffic *a = left, *b = right;
    return COMPARE(a->id, b->id);
}

static int busiest_first(const void *left, const void *right)
{
    const struct face_traffic *a = left, *b = right;
    return compare_then(COMPARE(b->bytes, a->bytes), COMPARE(a->id, b->id));
}

static json_t *face_rates(struct span list)
{
    size_t count = json_array_size(list.later), index;
    struct face_traffic *faces = calloc(count + 1, sizeof *faces);
    if (!faces)
        return NULL;
    json_t *row, *rows = json_array();
    json_array_foreach (list.later, index, row)
        faces[index] =
            (struct face_traffic){{NULL, row, list.seconds}, .id = json_integer_at(row, "id")};
    qsort(faces, count, sizeof *faces, by_id);
    json_array_foreach (list.earlier, index, row) {
        struct face_traffic *same =
            bsearch(&(struct face_traffic){.id = json_integer_at(row, "id")}, faces, count,
                    sizeof *faces, by_id);
        if (same)
            same->span.earlier = row;
    }
    for (struct face_traffic *face = faces; face < faces + count; face++)
        face->bytes = growth(face->span, "bytes_in") + growth(face->span, "bytes_out");
    qsort(faces, count, sizeof *faces, busiest_first);
    for (const struct face_traffic *face = faces; face < faces + count; face++)
        rows = json_appended(rows, json_pack("{sI sO sO sO so}", "id", face->id, "name",
                                             member(face->span, "name").later, "remote",
                                             member(face->span, "remote").later, "state",
                                             member(face->span, "state").later, "per_s",
                                             traffic_rates(face->span)));
    free(faces);
    return rows;
}

json_t *rates_between(json_t *earlier, json_t *later)
{
    struct span all = {earlier, later, 1};
    all.seconds = MAX(growth(all, "uptime_s"), 1e-6); /* by the router's own clock */
    struct span pit = member(all, "pit");
    return json_pack("{sO sO sf so so s{sO sO? sO sf} so so so}", "name", member(all, "name").later,
                     "uptime_s", member(all, "uptime_s").later, "interval_s", all.seconds, "per_s",
                     traffic_rates(all), "cache", cache_rates(member(all, "cache")), "pit",
                     "entries", member(pit, "entries").later, "places", member(pit, "places").later,
                     "capacity", member(pit, "capacity").later, "expired_per_s",
                     rate(pit, "expired"), "drops_per_s", drop_rates(member(all, "drops")),
                     "workers", worker_rates(member(all, "workers")), "faces",
                     face_rates(member(all, "face_list")));
}
