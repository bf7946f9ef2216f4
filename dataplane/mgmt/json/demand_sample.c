#include "dataplane/mgmt/json/demand_sample.h"

#include "common/array.h"
#include "common/clock.h"
#include "common/json.h"

/* A worker copies its events a slice at a time, between two bursts. */
enum { SLICE = 2048, NAMES_ROOM = 128 * HITTER_NAME_LIMIT };

struct walk {
    uint64_t since, until; /* the events from the first of these times, and before the second */
    uint64_t position, complete_from;
    bool done;
    struct sample_event *events; /* with room for a slice more */
    size_t count;
    uint8_t *names; /* NAMES_ROOM bytes for the slice */
};

static void walk_slice(struct engine *engine, void *context)
{
    struct walk *walk = context;
    const struct request_sample *sample = engine_sample(engine);
    if (walk->position < sample->oldest)
        walk->complete_from = MAX(walk->complete_from, sample->complete_from);
    uint8_t *out = walk->names;
    for (int step = 0; step < SLICE && out + HITTER_NAME_LIMIT <= walk->names + NAMES_ROOM;
         step++) {
        struct sample_event event;
        walk->done =
            !request_sample_read(sample, &walk->position, &event) || event.time >= walk->until;
        if (walk->done)
            return;
        if (event.time < walk->since)
            continue;
        event.name.bytes = memcpy(out, event.name.bytes, event.name.size);
        out += event.name.size;
        walk->events[walk->count++] = event;
    }
}

/* The caller frees the walk's events, whose names are in the arena. */
static bool copy_events(struct worker *worker, struct walk *walk, struct arena *arena)
{
    size_t before = SIZE_MAX;
    while (!walk->done) {
        if (walk->count != before) {
            struct sample_event *events =
                reallocarray(walk->events, walk->count + SLICE, sizeof *events);
            if (!events)
                return false;
            walk->events = events;
            walk->names = arena_alloc(arena, NAMES_ROOM);
            if (!walk->names)
                return false;
        }
        before = walk->count;
        long_job_pause();
        worker_call(worker, walk_slice, walk);
    }
    return true;
}

static json_int_t age_of(const struct walk *walk, uint64_t time)
{
    return (json_int_t)((walk->until - MIN(time, walk->until)) / MICROSECOND);
}

/* Appends the latest `limit` events. */
static json_t *add_rows(json_t *rows, struct walk *walk, size_t limit)
{
    size_t first = walk->count - MIN(walk->count, limit);
    if (first)
        walk->complete_from = MAX(walk->complete_from, walk->events[first - 1].time + 1);
    char uri[NAME_URI_ROOM];
    for (size_t i = first; rows && i < walk->count; i++) {
        const struct sample_event *event = &walk->events[i];
        rows = json_appended(rows, json_pack("[I s i i]", age_of(walk, event->time),
                                             name_to_uri(event->name, uri), (int)event->kind,
                                             event->size));
    }
    return rows;
}

/* Takes over `rows`. Raises all->complete_from. */
static json_t *add_worker(json_t *rows, struct worker *worker, struct walk *all, size_t limit)
{
    struct arena arena = {0};
    struct walk walk = *all;
    bool copied = copy_events(worker, &walk, &arena);
    long_job_leave();
    rows = add_rows(json_if_whole(rows, copied), &walk, limit);
    all->complete_from = walk.complete_from;
    free(walk.events);
    arena_free(&arena);
    long_job_return();
    return rows;
}

/* It tells whether two routers have the same key, and nothing else about that key. */
static json_t *key_id(const struct config *config)
{
    uint8_t derived[DIGEST_SIZE];
    struct error error;
    if (!config->router.key_file)
        return json_null();
    if (!config_derive_key(config, "cairn key id", derived, &error))
        return NULL;
    uint64_t id;
    memcpy(&id, derived, sizeof id);
    return json_sprintf("%016lx", id);
}

json_t *demand_sample_report(struct router *router, const struct demand_arguments *arguments)
{
    uint64_t until = clock_now() / MICROSECOND;
    /* A time that has not come is from before the host restarted. */
    uint64_t since = arguments->sample_since <= until ? arguments->sample_since : 0;
    struct walk all = {.since = since * MICROSECOND, .until = until * MICROSECOND};
    uint32_t workers = router_worker_count(router);
    json_t *rows = arguments->sample_limit ? json_array() : json_null();
    for (uint32_t worker = 0; rows && arguments->sample_limit && worker < workers; worker++)
        rows = add_worker(rows, router_worker(router, worker), &all,
                          MAX(arguments->sample_limit / workers, 1));
    const struct config *config = router_config(router);
    return json_pack("{sI so so sI so}", "until_us", (json_int_t)until, "complete_us",
                     all.complete_from > all.since ? json_integer(age_of(&all, all.complete_from))
                                                   : json_null(),
                     "key_id", key_id(config), "search_radius",
                     (json_int_t)config->cooperation.search_radius, "events", rows);
}
