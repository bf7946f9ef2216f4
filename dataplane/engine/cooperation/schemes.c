#include "dataplane/engine/cooperation/schemes.h"

enum { TRAILS_AN_ENTRY = 4, TRAILS_LEAST = 16384 };
enum { HITTERS_AN_ENTRY = 16, HITTERS_LEAST = 4096, HITTERS_MOST = 65536 };

/* None of this takes real memory until a strategy uses it. */
bool cooperation_create(struct engine *engine, const struct engine_options *options)
{
    const struct cooperation_settings *settings = engine->settings;
    struct regions *regions = &engine->regions;
    struct cooperation_state *state = regions_reserve(regions, sizeof *state);
    if (!state)
        return false;
    engine->cooperation = state;
    engine->request = (struct request){.random = &engine->random,
                                       .store = &engine->store,
                                       .trails = &state->trails,
                                       .settings = settings};
    state->sampling.random.state = ~options->seed;
    state->detours.room = MAX(options->pit, 1);
    state->detours.queue = regions_reserve(regions, state->detours.room * sizeof(struct started));

    uint64_t entries = engine->store.limits.entries;
    uint64_t trails = settings->trails ? settings->trails / engine->workers
                                       : MAX(TRAILS_AN_ENTRY * entries, TRAILS_LEAST);
    uint64_t hitters = settings->demand_names
                           ? settings->demand_names
                           : MIN(MAX(HITTERS_AN_ENTRY * entries, HITTERS_LEAST), HITTERS_MOST);
    return state->detours.queue &&
           trails_init(&state->trails, trails, settings->popularity_window * MAX(entries, 1),
                       regions) &&
           greedy_init(&state->greedy, options->pit, regions) &&
           request_sample_init(&state->sample, regions) &&
           heavy_hitters_init(&state->hitters, (uint32_t)hitters, regions);
}

bool cooperation_advance(struct engine *engine)
{
    bool more = UNLIKELY(engine->cooperation->detours.count) && detours_expire(engine);
    more |= placing_advance(engine);
    return more;
}
