/* Moves stored Data between the placed and the local share after a new policy, a little at a time.
 * Nothing is dropped: what is no longer placed waits its turn for eviction like the rest. */
#include "dataplane/engine/pipeline.h"

enum { ENTRIES_A_STEP = 64 };

static bool belongs_placed(const struct engine *engine, const struct stored *stored)
{
    const struct directions *directions = engine->request.directions;
    struct name name = stored_name(stored);
    return directions && admission_policies[strategy_of(engine, name).admission]->needs_demand &&
           directions_home(directions, name).kind == HOME_PLACED;
}

static void start(struct engine *engine, const struct directions *directions)
{
    struct store *store = &engine->store;
    store_set_placed_share(store, directions ? directions->placed_share : 0);
    engine->placing.serial = directions ? directions->serial : 0;
    engine->placing.id = 0;
    /* The first pass makes the room that the second takes. */
    engine->placing.releasing = store->placed_entries;
    engine->placing.taking = directions && directions->placed_count;
}

bool placing_advance(struct engine *engine)
{
    const struct directions *directions = engine->request.directions;
    struct placing *placing = &engine->placing;
    struct store *store = &engine->store;
    if (placing->serial != (directions ? directions->serial : 0))
        start(engine, directions);
    for (int step = 0; (placing->releasing || placing->taking) && step < ENTRIES_A_STEP; step++) {
        if (placing->id >= store->highest_id) {
            placing->id = 0;
            *(placing->releasing ? &placing->releasing : &placing->taking) = false;
            continue;
        }
        struct stored *stored = store_entry(store, ++placing->id);
        if (!stored || stored->placed != placing->releasing)
            continue;
        if (!placing->releasing && belongs_placed(engine, stored))
            store_place(store, stored);
        else if (placing->releasing &&
                 (store_is_over_placed_share(store) || !belongs_placed(engine, stored)))
            store_release(store, stored);
    }
    return placing->releasing || placing->taking;
}
