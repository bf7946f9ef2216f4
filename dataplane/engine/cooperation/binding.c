/* Whether a packet is of the traffic that the cache is bound to. A policy's binding takes the place
 * of the router's own. */
#include "dataplane/engine/cooperation.h"

static bool is_bound(const struct engine *engine, const struct face *face, bool asks)
{
    const struct compiled_policy *policy = engine->request.compiled_policy;
    const struct bound_faces *bound = policy ? policy->bound : NULL;
    if (!face)
        return false;
    if (asks && !(face->flags & FACE_PEER) &&
        (bound ? bound->clients : READ_ONCE(engine->tables->options.bound_to_clients)))
        return true;
    return bound ? bound_faces_have(bound, face->id) : face->flags & FACE_BOUND;
}

bool binding_covers_interest(struct engine *engine, const struct work *work)
{
    return is_bound(engine, work->face, true) ||
           is_bound(engine, tables_face(engine->tables, forward_next_hop(engine, work)), false);
}

bool binding_covers_data(const struct engine *engine, const struct work *work,
                         const struct pit_entry *entry)
{
    for (const struct pit_in *in = entry->in; in; in = in->next)
        if (is_bound(engine, tables_face(engine->tables, in->face), true))
            return true;
    return is_bound(engine, work->face, false);
}
