/* Moves stored Data between the placed and the local share after a new policy, a little at a time.
 * Nothing is dropped: what is no longer placed waits its turn for eviction like the rest. */
#include "dataplane/engine/cooperation/schemes.h"

enum { ENTRIES_A_STEP = 64 };

static bool belongs_placed(const struct engine *engine, const struct stored *stored)
{
    const struct compiled_policy *policy = engine->request.compiled_policy;
    struct name name = stored_name(stored);
    return policy && admission_policies[strategy_of(engine, name).admission]->needs_demand &&
           compiled_policy_home(policy, name).kind == HOME_PLACED;
}

static void start(struct engine *engine, const struct compiled_policy *policy)
{
    struct store *store = &engine->store;
    store_set_placed_share(store, policy ? policy->placed_share : 0);
    engine->cooperation->placing.serial = policy ? policy->serial : 0;
    engine->cooperation->placing.id = 0;
    /* The first pass makes the room that the second takes. */
    engine->cooperation->placing.releasing = store->placed_entries;
    engine->cooperation->placing.taking = policy && policy->placed_count;
}

bool placing_advance(struct engine *engine)
{
    const struct compiled_policy *policy = engine->request.compiled_policy;
    struct placing *placing = &engine->cooperation->placing;
    struct store *store = &engine->store;
    if (placing->serial != (policy ? policy->serial : 0))
        start(engine, policy);
    for (int step = 0; (placing->releasing || placing->taking) && step < ENTRIES_A_STEP; step++) {
        if (placing->id >= store->highest_id) {
            placing->id = 0;
            *(placing->releasing ? &placing->releasing : &placing->taking) = false;
            continue;
        }
        struct stored *stored = store_entry(store, ++placing->id);
        if (!stored || stored->placed != placing->releasing || store_is_pinned(store, stored->id))
            continue;
        if (!placing->releasing && belongs_placed(engine, stored))
            store_place(store, stored);
        else if (placing->releasing &&
                 (store_is_over_placed_share(store) || !belongs_placed(engine, stored)))
            store_release(store, stored);
    }
    return placing->releasing || placing->taking;
}
