/* Sends a miss where the search policy leads, as a probe. */
#include "dataplane/engine/upstream.h"

static ALWAYS_INLINE uint32_t ask_policy(struct engine *engine, const struct work *work,
                                         uint8_t row, const struct face *next_hop, uint32_t *target)
{
    struct request *request = request_of(engine, work, 0);
    request->next_hop = next_hop ? next_hop->id : 0;
    request->relaying = work->packet->link.cooperation.leg & LEG_PROBE;
    request->holders = READ_PUBLISHED(engine->tables->holders);
    return search_policies[row]->choose(engine->search_state[row], request, target);
}

/* Sends the Interest on as a probe, if the face can take one. */
static bool send_probe(struct engine *engine, const struct work *work, struct pit_entry *entry,
                       uint32_t id, uint32_t target, uint8_t marks)
{
    struct upstream upstream =
        upstream_of(work->packet, entry, work->face->id, work->face->flags & FACE_LOCAL);
    upstream.cooperation.leg = next_probe_leg(entry);
    upstream.cooperation.target = target;
    upstream.cooperation.marks |= marks;
    const struct face *face = live_peer(engine, id);
    if (!face || READ_ONCE(face->state) != FACE_UP || !eligible(engine, &upstream, face->id))
        return false;
    struct pit_out *out = send_upstream(engine, &upstream, face, true);
    if (out)
        out->searched = true, out->fetches = upstream.cooperation.marks & MARK_FETCH;
    return out;
}

bool search_start(struct engine *engine, const struct work *work, struct pit_entry *entry,
                  uint8_t row, const struct face *next_hop)
{
    uint32_t target = 0, id = ask_policy(engine, work, row, next_hop, &target);
    if (LIKELY(!id) || !detour_is_affordable(engine, work->packet) ||
        !detour_watch(engine, entry->hash) ||
        !send_probe(engine, work, entry, id, target,
                    (search_policies[row]->fetches ? MARK_FETCH : 0) |
                        (search_policies[row]->by_key ? MARK_KEYED : 0)))
        return false;
    COUNTER_ADD(engine->counters.cooperation_detours, 1);
    return true;
}

void search_relay(struct engine *engine, const struct work *work, struct pit_entry *entry,
                  uint8_t row)
{
    uint32_t id = 0, target = work->packet->link.cooperation.target;
    const struct compiled_policy *compiled_policy = engine->request.compiled_policy;
    if (work->packet->link.cooperation.marks & MARK_KEYED)
        id = compiled_policy_greedy_table(compiled_policy)
                 ? greedy_next_hop_for_key(compiled_policy->greedy_table, target).face
                 : 0;
    else if (work->packet->link.cooperation.marks & MARK_FETCH)
        id = compiled_policy ? compiled_policy_face(compiled_policy, target) : 0;
    else if (target)
        id = tables_router_face(engine->tables, target);
    else if (search_policies[row]->leads)
        id = ask_policy(engine, work, row, NULL, &target);
    if (id && entry->leg < LEG_PROBE + PROBE_HOP_LIMIT &&
        send_probe(engine, work, entry, id, target, 0))
        return;
    nack_downstream(engine, entry, pit_find_in(entry, work->face->id), NACK_NO_ROUTE, 0);
    if (!entry->in)
        entry_finish(engine, entry, false);
}
