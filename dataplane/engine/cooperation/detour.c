/* What follows once a probe has left: its deadline, and the account of how it ended. */
#include "dataplane/engine/cooperation/schemes.h"

enum { TIMEOUTS_A_STEP = 128, TIMEOUTS_AHEAD = 8 };
enum { PATIENCE = 64 /* 256ths of a lifetime that probes may take */ };

static bool is_probing(const struct engine *engine, const struct pit_entry *entry,
                       const struct pit_out *out)
{
    return out->searched && pit_out_is_pending(out, engine->now) && !(entry->leg & LEG_PROBE) &&
           entry->expiry > engine->now;
}

/* An unanswered probe that this router started for the name, no later than `sent`. */
static struct pit_out *find_probe(const struct engine *engine, uint64_t hash, uint64_t sent,
                                  struct pit_entry **entry)
{
    struct probe probe = hash_index_probe(&engine->pit.index, hash);
    while ((*entry = pit_next(&engine->pit, &probe, hash)))
        for (struct pit_out *out = (*entry)->out; out; out = out->next)
            if (is_probing(engine, *entry, out) && out->sent <= sent)
                return out;
    return NULL;
}

static void forget_oldest(struct detours *detours)
{
    detours->first = detours->first + 1 < detours->room ? detours->first + 1 : 0;
    /* Starting again from the front keeps a seldom used queue in the same few cache lines. */
    if (!--detours->count)
        detours->first = 0;
}

bool detour_is_affordable(const struct engine *engine, const struct packet *interest)
{
    uint64_t lifetime = MIN(interest->lifetime_ms * MILLISECOND, LIFETIME_LIMIT);
    return interest->link.cooperation.waited * lifetime + 256 * engine->settings->detour_timeout <=
           PATIENCE * lifetime;
}

bool detour_watch(struct engine *engine, uint64_t hash)
{
    struct detours *detours = &engine->cooperation->detours;
    if (detours->count == detours->room) {
        struct started oldest = detours->queue[detours->first];
        struct pit_entry *entry;
        if (find_probe(engine, oldest.hash, oldest.sent, &entry))
            return false;
        forget_oldest(detours);
    }
    detours->queue[(detours->first + detours->count++) % detours->room] =
        (struct started){hash, engine->now};
    return true;
}

uint64_t cooperation_next_timeout(const struct engine *engine)
{
    const struct detours *detours = &engine->cooperation->detours;
    return detours->count ? detours->queue[detours->first].sent + engine->settings->detour_timeout
                          : UINT64_MAX;
}

/* A fetch goes round the queue until its own, longer time is up. */
static bool has_time_left(const struct engine *engine, const struct pit_entry *entry,
                          const struct pit_out *out)
{
    uint64_t left = PATIENCE - MIN(entry_context(entry)->cooperation.waited, PATIENCE);
    uint64_t most = MIN(engine->settings->fetch_timeout, (out->expiry - out->sent) * left / 256);
    return out->marks & OUT_FETCHES &&
           engine->now - out->sent + engine->settings->detour_timeout <= most;
}

bool detours_expire(struct engine *engine)
{
    struct detours *detours = &engine->cooperation->detours;
    for (int step = 0; step < TIMEOUTS_A_STEP; step++) {
        if (cooperation_next_timeout(engine) > engine->now)
            return false;
        struct started oldest = detours->queue[detours->first];
        /* Nearly all were answered long ago, and their buckets have left the cache. */
        if (detours->count > TIMEOUTS_AHEAD)
            hash_index_prefetch(
                &engine->pit.index,
                detours->queue[(detours->first + TIMEOUTS_AHEAD) % detours->room].hash);
        forget_oldest(detours);
        struct pit_entry *entry;
        struct pit_out *out = find_probe(engine, oldest.hash, oldest.sent, &entry);
        if (out && !(has_time_left(engine, entry, out) && detour_watch(engine, oldest.hash))) {
            COUNTER_ADD(engine->counters.cooperation_detour_timeouts, 1);
            nack_upstream_failed(engine, entry, out, NACK_NO_ROUTE, 0);
        }
    }
    return true;
}

void detour_count_hit(struct engine *engine, const struct pit_entry *entry, uint32_t face)
{
    const struct pit_out *out = pit_find_out(entry, face);
    if (out && out->searched && !out->nack && !(entry->leg & LEG_PROBE))
        COUNTER_ADD(engine->counters.cooperation_detour_hits, 1);
}

bool cooperation_nack_matches(const struct packet *nack, const struct pit_entry *entry,
                              const struct pit_out *out)
{
    uint8_t leg = nack->link.cooperation.leg;
    return !(leg & LEG_PROBE) || (out->searched && leg == next_probe_leg(entry));
}

void cooperation_on_nack(struct engine *engine, const struct pit_entry *entry,
                         const struct pit_out *out)
{
    if (out->searched && !(entry->leg & LEG_PROBE))
        COUNTER_ADD(engine->counters.cooperation_false_hits, 1);
}

/* Tells the search policy, and charges the probe's time to the Interest. */
static void account_for_failure(struct engine *engine, struct pit_entry *entry,
                                const struct pit_out *out)
{
    struct entry_context *context = entry_edit_context(entry);
    const struct search_policy *search = search_policies[context->strategy.search];
    if (search->on_false_hit) {
        struct request *request = request_at(engine, pit_entry_name(entry), entry->hash, out->face);
        search->on_false_hit(engine->search_state[context->strategy.search], request);
    }
    if (entry->leg & LEG_PROBE)
        return;
    uint64_t lifetime = MAX(out->expiry - out->sent, 1);
    uint64_t share = (256 * MIN(engine->now - out->sent, lifetime) + lifetime - 1) / lifetime;
    context->cooperation.waited = (uint8_t)MIN(context->cooperation.waited + share, UINT8_MAX);
}

bool cooperation_absorbs_failure(struct engine *engine, struct pit_entry *entry,
                                 const struct pit_out *out)
{
    if (!out->searched)
        return false;
    account_for_failure(engine, entry, out);
    for (const struct pit_out *other = entry->out; other; other = other->next)
        if (pit_out_is_pending(other, engine->now))
            return true;
    return false;
}
