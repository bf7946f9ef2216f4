/* Runs a prefix's admission policy at its three points: a hit, a miss, and arriving Data. Internal
 * to the engine. */
#pragma once

#include "dataplane/engine/cooperation.h"
#include "dataplane/engine/prefix_askers.h"
#include "dataplane/engine/tiers.h"

/* Cached Data that answers an Interest. */
struct hit {
    struct stored *stored; /* NULL if it is from the disk */
    uint64_t hash;         /* of `stored` */
    const struct store_item *from_disk;
};

/* Call it only where the item is needed, so that the usual hit reads no more than it sends. */
static ALWAYS_INLINE struct store_item hit_item(struct hit hit)
{
    if (!hit.stored)
        return *hit.from_disk;
    return (struct store_item){.wire = hit.stored->wire,
                               .size = hit.stored->size,
                               .name = stored_name(hit.stored),
                               .hash = hit.hash};
}

enum hit_verdict {
    HIT_SERVE,
    HIT_SERVE_AND_ERASE, /* the copy moves to a cache downstream */
    HIT_REFUSE,          /* treat it as a miss: the cache is bound to other traffic */
};

/* Runs the policy on a hit, and fills *answer, the Data's cooperation header. The policy sees the
 * Data's own name and hash, even if a shorter prefix found it. */
static ALWAYS_INLINE enum hit_verdict admission_on_hit(struct engine *engine,
                                                       const struct work *work, struct hit hit,
                                                       struct cooperation *answer)
{
    const struct packet *interest = work->packet;
    uint8_t row = strategy_of(engine, packet_name(interest)).admission;
    const struct admission_policy *policy = admission_policies[row];
    *answer = (struct cooperation){.leg = interest->link.cooperation.leg};
    if (policy->on_hit && UNLIKELY(policy->is_bound) && !binding_covers_interest(engine, work))
        return HIT_REFUSE;
    if (hit.stored)
        store_touch(&engine->store, hit.stored);
    if (!policy->on_hit)
        return HIT_SERVE;
    struct store_item item = hit_item(hit);
    struct request *request = request_of(engine, work, item.size);
    request->name = item.name;
    request->hash = item.hash;
    if (policy->on_hit(engine->admission_state[row], request, &interest->link.cooperation, answer))
        return HIT_SERVE;
    COUNTER_ADD(engine->counters.cooperation_pulled_down, 1);
    return HIT_SERVE_AND_ERASE;
}

/* The policy may change the Interest's cooperation header. Returns the prefix's strategy. */
static ALWAYS_INLINE struct prefix_strategy admission_on_miss(struct engine *engine,
                                                              const struct work *work)
{
    struct packet *interest = work->packet;
    struct prefix_strategy strategy = strategy_of(engine, packet_name(interest));
    const struct admission_policy *policy = admission_policies[strategy.admission];
    if (policy->on_miss)
        policy->on_miss(engine->admission_state[strategy.admission], request_of(engine, work, 0),
                        &interest->link.cooperation);
    return strategy;
}

/* Decides in *admission whether to cache Data. The policy may change *answer, the header that goes
 * downstream. */
static ALWAYS_INLINE void admission_on_data(struct engine *engine, const struct work *work,
                                            struct asker asker, struct cooperation *answer,
                                            struct admission *admission)
{
    const struct admission_policy *policy = admission_policies[asker.admission];
    *admission = (struct admission){.keep = policy->keeps, .cost = 1};
    if (policy->on_data) {
        struct request *request = request_of(engine, work, work->packet->size);
        struct cooperation interest = asker.cooperation;
        request->asker = live_peer(engine, asker.face) ? asker.face : 0;
        request->bound = asker.bound;
        policy->on_data(engine->admission_state[asker.admission], request, &interest, answer,
                        admission);
    }
}

/* Puts Data in memory as admission policy `row` has decided. NULL if it does not fit. */
static ALWAYS_INLINE struct stored *admission_store(struct engine *engine,
                                                    const struct store_item *item,
                                                    const struct admission *admission, uint8_t row,
                                                    uint8_t pushes)
{
    if (UNLIKELY(admission_policies[row]->push_back))
        push_back_victims(engine, item, row, pushes);
    struct stored *stored = store_insert(&engine->store, item);
    if (UNLIKELY(admission->popularity) && stored)
        store_rank(&engine->store, stored->id, admission->popularity);
    if (UNLIKELY(admission->placed) && stored)
        store_place(&engine->store, stored);
    return stored;
}

/* Carries out the decision of admission policy `row`, at the worker that owns the name. `pushes`
 * counts the push-backs that led to this Data. Returns whether it is now stored. */
static ALWAYS_INLINE bool admission_carry_out(struct engine *engine, const struct store_item *item,
                                              const struct admission *admission, uint8_t row,
                                              uint8_t pushes)
{
    if (UNLIKELY(engine->tiered))
        return tiers_admit(engine, item, admission, row, pushes);
    if (admission->keep)
        return admission_store(engine, item, admission, row, pushes);
    store_supersede(&engine->store, item);
    return false;
}
