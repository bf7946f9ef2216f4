#include "tools/sim/scenario/plan_files.h"

#include <math.h>

#include "common/config/flags.h"
#include "control/planners/chunk/chunk.h"
#include "control/planners/deploy/saved.h"
#include "tools/sim/scenario/experiment.h"

enum {
    SEGMENTS_A_CACHE = 200, /* at the least, where the objects' sizes allow */
    SEGMENTS_A_FILE = 100,
    SEGMENTS_A_CHUNK = 4,
    DEPLOYMENT_REQUESTS = 400000,
    CHUNKING_REQUESTS = 20000,
};

#define PADDING_LIMIT 0.02
/* Faster requests would share Data, which the plan does not count on. */
#define OVERLAP_RATE 100.0

static bool refuse_beside(const struct node *keys, const struct node *plan,
                          const char *const *others, struct error *error)
{
    for (; *others; others++) {
        if (node_member(keys, *others))
            return fail_at(keys, *others, error, "cannot go with %s, which settles that",
                           plan->key);
    }
    return true;
}

/* Releases `defaults`. */
static bool add_defaults(struct node *keys, json_t *defaults, struct arena *arena,
                         struct error *error)
{
    struct node *node =
        allocated(defaults, error) ? document_from_json(arena, defaults, error) : NULL;
    json_decref(defaults);
    return node && flags_merge(keys, node, error);
}

/* A store counts segments, so an object's last one wastes room. */
static double padding(const struct size_mix *mix, uint64_t segment)
{
    double bytes = 0, room = 0;
    for (uint32_t i = 0; i < mix->count; i++) {
        double share = mix->up_to[i] - (i ? mix->up_to[i - 1] : 0);
        bytes += share * (double)mix->sizes[i];
        room += share * (double)round_up(mix->sizes[i], segment);
    }
    return room / bytes - 1;
}

/* The largest part of an object that is small beside the caches, and wastes little. */
static uint64_t choose_segment(const struct size_mix *mix, uint64_t cache)
{
    uint64_t best = PAYLOAD_LIMIT;
    for (uint32_t i = 0; i < mix->count; i++) {
        for (uint64_t parts = mix->sizes[i] / MAX(cache / SEGMENTS_A_CACHE + 1, 1) + 1;; parts++) {
            uint64_t segment = (mix->sizes[i] - 1) / parts + 1;
            if (segment <= best)
                break;
            if (padding(mix, segment) <= PADDING_LIMIT)
                best = segment;
            parts += parts / 64;
        }
    }
    return best;
}

/* One in so many of the requests, which the user may have given. */
static json_t *default_warmup(const struct node *keys, uint64_t requests, uint64_t one_in)
{
    const struct node *given = node_member(keys, "requests");
    struct error ignored; /* binding the key reports it */
    if (given && given->kind == NODE_TEXT)
        parse_count(given->text, &requests, &ignored);
    return json_integer((json_int_t)(requests / one_in));
}

static json_t *deployment_defaults(const struct saved_deployment *plan, const struct node *keys)
{
    const struct catalogue *catalogue = &plan->catalogue;
    unsigned long long least = UINT64_MAX, most = 0;
    for (uint32_t i = 0; i < catalogue->sizes.count; i++) {
        least = MIN(least, catalogue->sizes.sizes[i]);
        most = MAX(most, catalogue->sizes.sizes[i]);
    }
    uint64_t cache = deployment_smallest(plan);
    double rate = plan->traffic.total_mbps * 1e6 / 8 / catalogue_total(catalogue).request_bytes;
    return json_pack("{ss* so sb ss ss so sf sf sI so sI sf si so}", "topology", plan->topology,
                     "delay", json_sprintf("%lluns", (unsigned long long)plan->delay),
                     "ideal_links", true, "strategy", "bound", "suppression", "0", "cache",
                     json_sprintf("%lluB", (unsigned long long)cache), "zipf", catalogue->zipf,
                     "plateau", catalogue->plateau, "objects", (json_int_t)catalogue->objects,
                     "object_size", json_sprintf("%llu..%llu", least, most), "segment_size",
                     (json_int_t)choose_segment(&catalogue->sizes, cache), "rate",
                     fmax(fmin(rate, OVERLAP_RATE), 0.01), "requests", DEPLOYMENT_REQUESTS,
                     "warmup", default_warmup(keys, DEPLOYMENT_REQUESTS, 2));
}

static json_t *chunking_defaults(const struct saved_chunking *plan, const struct node *keys)
{
    const struct saved_cut *cuts = plan->cuts.items;
    uint64_t segments = SEGMENTS_A_FILE;
    json_t *names = json_array();
    for (size_t i = 0; i < plan->cuts.count; i++) {
        segments = MAX(segments, SEGMENTS_A_CHUNK * cuts[i].offsets.count);
        json_array_append_new(names, json_string(chunking_names[cuts[i].name]));
    }
    uint64_t segment_size = (plan->size - 1) / segments + 1;
    return json_pack("{ss so sI sI si si si so}", "strategy", "hectic", "chunking", names,
                     "object_size", (json_int_t)plan->size, "segment_size",
                     (json_int_t)segment_size, "objects", 1000, "rate", 10, "requests",
                     CHUNKING_REQUESTS, "warmup", default_warmup(keys, CHUNKING_REQUESTS, 4));
}

static const char *path_of(const struct node *keys, const struct node *key, struct arena *arena,
                           struct error *error)
{
    if (key->kind == NODE_TEXT)
        return allocated((char *)node_path(arena, key), error);
    error_set(error, ERROR_INPUT, "expected a file's name");
    node_blame(keys, key->key, error);
    return NULL;
}

static bool read_deployment(struct node *keys, const struct node *key, struct plan_files *files,
                            struct arena *arena, struct error *error)
{
    static const char *const settled[] = {
        "trace",        "weibull",     "origin",     "origins", "origin_rule", "client",
        "clients",      "demand_rule", "population", "cache",   "cache_rule",  "router_cache",
        "client_share", "object_size", "chunk_plan", NULL};
    const char *path = path_of(keys, key, arena, error);
    struct saved_deployment *plan = allocated(arena_alloc(arena, sizeof *plan), error);
    files->deployment = plan;
    return path && plan && refuse_beside(keys, key, settled, error) &&
           deployment_read(path, plan, arena, error) &&
           add_defaults(keys, deployment_defaults(plan, keys), arena, error);
}

static bool read_chunking(struct node *keys, const struct node *key, struct plan_files *files,
                          struct arena *arena, struct error *error)
{
    static const char *const settled[] = {"read_shape", "read_scale", NULL};
    const char *path = path_of(keys, key, arena, error);
    struct saved_chunking *plan = allocated(arena_alloc(arena, sizeof *plan), error);
    files->chunking = plan;
    if (!path || !plan || !refuse_beside(keys, key, settled, error) ||
        !chunking_read(path, plan, arena, error))
        return false;
    json_t *defaults = chunking_defaults(plan, keys);
    if (node_member(keys, "trace"))
        for (const char *const *own = (const char *[]){"objects", "requests", "warmup", NULL}; *own;
             own++)
            json_object_del(defaults, *own);
    return add_defaults(keys, defaults, arena, error);
}

bool plan_files_read(struct node *keys, struct plan_files *files, struct arena *arena,
                     struct error *error)
{
    const struct node *deployment = node_member(keys, "plan");
    const struct node *chunking = node_member(keys, "chunk_plan");
    *files = (struct plan_files){0};
    return deployment ? read_deployment(keys, deployment, files, arena, error)
                      : !chunking || read_chunking(keys, chunking, files, arena, error);
}
