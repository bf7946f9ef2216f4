/* What follows in the PIT when a face fails or ends: Interests that were sent to it go elsewhere,
 * and those that came from a face that has ended give back their places. When a route comes, the
 * strategies that want to know are told.
 *
 * Entries are not listed by face, which would cost every packet. The whole index is swept. */
#include "dataplane/engine/forward.h"
#include "dataplane/engine/linger.h"

enum { BUCKETS_A_STEP = 32 };

/* A client can end a face as often as it likes, so each sweep is followed by a longer rest. */
enum { REST_TO_SWEEP = 9 };
#define LONGEST_REST SECOND

/* Returns whether the entry is still there. */
static bool forget_ended_downstreams(struct engine *engine, struct pit_entry *entry)
{
    bool changed = !tables_face(engine->tables, entry->owner);
    for (struct pit_in *in = entry->in, *next; in; in = next) {
        next = in->next;
        if (!tables_face(engine->tables, in->face)) {
            pit_remove_in(&engine->pit, entry, in);
            changed = true;
        }
    }
    if (!changed)
        return true;
    if (!entry->in) {
        COUNTER_ADD(engine->counters.pit_abandoned, !entry_lingers(entry));
        entry_finish(engine, entry, true);
        return false;
    }
    pit_settle(&engine->pit, entry);
    return true;
}

static void sweep_bucket(struct engine *engine, const struct bucket *bucket)
{
    for (int slot = 0; slot < BUCKET_SLOTS; slot++) {
        if (!bucket->tags[slot])
            continue;
        struct pit_entry *entry = slab_at(&engine->pit.slab, bucket->refs[slot]);
        if (!forget_ended_downstreams(engine, entry))
            continue;
        if (engine->sweep.has_new_routes)
            forward_after_new_routes(engine, entry);
        forward_after_failed_faces(engine, entry);
    }
}

static COLD void step(struct engine *engine)
{
    struct sweep *sweep = &engine->sweep;
    for (int i = 0; i < BUCKETS_A_STEP && sweep->buckets_left; i++)
        sweep_bucket(engine, &engine->pit.index.buckets[--sweep->buckets_left]);
    if (sweep->buckets_left && engine->pit.entries)
        return;
    sweep->buckets_left = 0;
    sweep->rests_until =
        engine->now + MIN(REST_TO_SWEEP * (engine->now - sweep->started), LONGEST_REST);
}

bool sweep_advance(struct engine *engine)
{
    struct sweep *sweep = &engine->sweep;
    if (UNLIKELY(sweep->buckets_left)) {
        step(engine);
        return true;
    }
    uint32_t changes = READ_PUBLISHED(engine->tables->faces.changes);
    uint32_t route_changes = UNLIKELY(engine->now < sweep->routes_wanted_until)
                                 ? READ_PUBLISHED(engine->tables->fib.puts)
                                 : sweep->route_changes_seen;
    sweep->has_new_routes = route_changes != sweep->route_changes_seen;
    if (LIKELY(changes == sweep->face_changes_seen && !sweep->has_new_routes) ||
        engine->now < sweep->rests_until)
        return false;
    sweep->face_changes_seen = changes;
    sweep->route_changes_seen = route_changes;
    if (!engine->pit.entries)
        return false;
    sweep->buckets_left = engine->pit.index.bucket_count;
    sweep->started = engine->now;
    return true;
}
