#include "control/controller/auto/trials.h"

#include <stdlib.h>

/* Estimates of a trial's memory, in bytes. A plan gives each router a row for each object. */
#define MEMORY_LIMIT 600e6
enum { ROUTER_BYTES = 100000, PACKET_BYTES = 150, DIRECTORY_ROW_BYTES = 16, LEAST_TRIALS = 3 };

/* A new trial replays enough of the history to fill its caches. */
enum { REPLAYED_A_SLOT = 4, LEAST_REPLAYED = 30000 };

/* Planning takes most of the time. So a trial that is far behind plans before only one in so many
 * steps. So does a replay, but for its last so many. */
enum { STEPS_A_PLAN = 4 };

#define NO_AGEING POLICY_NUMBER_LIMIT

bool trials_allow(const struct trials *trials, size_t candidate)
{
    bool needs_key = candidate_family(&candidates[candidate]) == FAMILY_SEARCHING;
    return !trials->refused[candidate] && (!needs_key || trials->miniature.shares_key);
}

bool trials_any_waits(const struct trials *trials)
{
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++)
        if (trials_allow(trials, candidate) && !trials->running[candidate])
            return true;
    return false;
}

void trials_end_one(struct trials *trials, size_t candidate)
{
    if (trials->running[candidate])
        trials->simulator->close(trials->running[candidate]);
    trials->running[candidate] = NULL;
}

void trials_end(struct trials *trials)
{
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        trials_end_one(trials, candidate);
        trials->refused[candidate] = false;
    }
    trials->next_turn = 0;
}

/* Plays the steps from `first` on, and gives the outcome of the last. */
static bool replay(const struct trials *trials, struct trial *trial,
                   const struct sample_history *history, size_t first, uint64_t half_life,
                   struct trial_outcome *outcome, struct error *error)
{
    for (size_t at = first; at < history->count; at++) {
        const struct sample_step *step = &history->steps[at];
        bool plans = (at - first) % STEPS_A_PLAN == 0 || history->count - at <= STEPS_A_PLAN;
        if (plans && !trials->simulator->plan(trial, half_life, error))
            return false;
        if (!trials->simulator->play(trial, step->requests, step->count, outcome, error))
            return false;
    }
    return true;
}

/* After a trial has failed: whether that was only its planner's refusal. */
static bool take_refusal(struct trials *trials, size_t candidate, struct trial_outcome *outcome,
                         const struct error *error)
{
    *outcome = (struct trial_outcome){0};
    trials->refused[candidate] =
        error->kind == ERROR_INPUT && candidate_family(&candidates[candidate]) == FAMILY_PLANNED;
    return trials->refused[candidate];
}

static size_t first_to_replay(const struct trials *trials, const struct sample_history *history)
{
    size_t wanted = MAX(REPLAYED_A_SLOT * trials->miniature.slots, LEAST_REPLAYED);
    size_t first = history->count - 1, requests = 0;
    while (first && requests < wanted)
        requests += history->steps[--first].count;
    return first;
}

static double memory_of(const struct trials *trials, size_t candidate)
{
    double routers = trials->miniature.network.topology->node_count;
    double packets =
        MIN((double)trials->miniature.slots, MAX(SLOTS_WANTED, 2 * LEAST_MEDIAN_CACHE * routers));
    bool plans = candidate_family(&candidates[candidate]) == FAMILY_PLANNED;
    return routers * ROUTER_BYTES +
           packets * (PACKET_BYTES + (plans ? routers * DIRECTORY_ROW_BYTES : 0));
}

/* Fills `plays`, by candidate. Waiting candidates start in turn, for as long as there is room. */
static void choose_players(struct trials *trials, size_t chosen, bool *plays)
{
    size_t count = 0;
    double memory = 0;
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        plays[candidate] =
            trials_allow(trials, candidate) && (trials->running[candidate] || candidate == chosen);
        count += plays[candidate];
        memory += plays[candidate] ? memory_of(trials, candidate) : 0;
    }
    for (size_t turn = 0; turn < CANDIDATES; turn++, trials->next_turn++) {
        size_t candidate = trials->next_turn % CANDIDATES;
        if (plays[candidate] || !trials_allow(trials, candidate))
            continue;
        memory += memory_of(trials, candidate);
        if (memory > MEMORY_LIMIT && count >= LEAST_TRIALS)
            return;
        plays[candidate] = true;
        count++;
    }
}

static bool play_one(struct trials *trials, size_t candidate, const struct sample_history *history,
                     uint64_t half_life, struct trial_outcome *outcome, struct error *error)
{
    struct trial **trial = &trials->running[candidate];
    const struct sample_step *latest = &history->steps[history->count - 1];
    if (*trial && trials->far_behind[candidate] && (trials->rounds + candidate) % STEPS_A_PLAN != 0)
        return trials->simulator->play(*trial, latest->requests, latest->count, outcome, error);
    size_t first = *trial ? history->count - 1 : first_to_replay(trials, history);
    if (!*trial)
        *trial = trials->simulator->open(&trials->miniature.network, &candidates[candidate], error);
    if (*trial && replay(trials, *trial, history, first, half_life, outcome, error))
        return true;
    trials_end_one(trials, candidate);
    return take_refusal(trials, candidate, outcome, error);
}

bool trials_play(struct trials *trials, const struct sample_history *history, uint64_t half_life,
                 size_t chosen, struct trial_outcome *outcomes, struct error *error)
{
    bool plays[CANDIDATES];
    choose_players(trials, chosen, plays);
    trials->rounds++;
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        outcomes[candidate] = (struct trial_outcome){0};
        if (plays[candidate] &&
            !play_one(trials, candidate, history, half_life, &outcomes[candidate], error))
            return false;
    }
    return true;
}

/* Plays the steps from `first` up to `end`, and sums their outcomes. */
static bool play_steps(const struct trials *trials, struct trial *trial,
                       const struct sample_step *first, const struct sample_step *end,
                       struct trial_outcome *outcome, struct error *error)
{
    *outcome = (struct trial_outcome){0};
    for (const struct sample_step *step = first; step < end; step++) {
        struct trial_outcome part;
        if (!trials->simulator->play(trial, step->requests, step->count, &part, error))
            return false;
        trial_outcome_add(outcome, &part, 1);
    }
    return true;
}

/* The next router that has a cache and a way to the request's origin; at worst, its own. */
static uint16_t other_router(const struct trial_network *network,
                             const struct trial_request *request)
{
    uint32_t router = request->router;
    do {
        router = (router + 1) % network->topology->node_count;
    } while (router != request->router &&
             (!network->capacities[router] ||
              distance_between(network->distances, router, request->egress).hops == UNREACHABLE));
    return (uint16_t)router;
}

static bool play_elsewhere(const struct trials *trials, struct trial *trial,
                           const struct sample_history *history, struct trial_outcome *outcome,
                           struct error *error)
{
    struct trial_request *moved = allocated(calloc(history->requests, sizeof *moved), error);
    if (!moved)
        return false;
    size_t count = 0;
    for (const struct sample_step *step = history->steps; step < history->steps + history->count;
         step++) {
        for (size_t i = 0; i < step->count; i++) {
            moved[count] = step->requests[i];
            moved[count++].router = other_router(&trials->miniature.network, &step->requests[i]);
        }
    }
    bool played = trials->simulator->play(trial, moved, count, outcome, error);
    free(moved);
    return played;
}

static bool rehearse(const struct trials *trials, struct trial *trial,
                     const struct sample_history *history, enum rehearsal rehearsal,
                     struct trial_outcome *outcome, struct error *error)
{
    const struct sample_step *first = history->steps, *end = first + history->count;
    const struct sample_step *known =
        rehearsal == REHEARSE_REPEATED ? end : first + history->count * 2 / 3;
    for (int pass = 0; pass < 2; pass++)
        if (!trials->simulator->plan(trial, NO_AGEING, error) ||
            !play_steps(trials, trial, first, known, outcome, error))
            return false;
    if (rehearsal == REHEARSE_SETTLED)
        return play_steps(trials, trial, known, end, outcome, error);
    struct trial_outcome elsewhere;
    if (!trials->simulator->plan(trial, NO_AGEING, error) ||
        !play_steps(trials, trial, first, end, outcome, error) ||
        !play_elsewhere(trials, trial, history, &elsewhere, error))
        return false;
    trial_outcome_add(outcome, &elsewhere, 1);
    return true;
}

bool trials_rehearse(struct trials *trials, const struct sample_history *history,
                     enum rehearsal rehearsal, const bool *wanted, struct trial_outcome *outcomes,
                     struct error *error)
{
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        struct trial_outcome *outcome = &outcomes[candidate];
        *outcome = (struct trial_outcome){0};
        if (!wanted[candidate] || !trials_allow(trials, candidate))
            continue;
        struct trial *trial =
            trials->simulator->open(&trials->miniature.network, &candidates[candidate], error);
        bool played = trial && rehearse(trials, trial, history, rehearsal, outcome, error);
        if (trial)
            trials->simulator->close(trial);
        if (played)
            continue;
        trials_end_one(trials, candidate);
        if (!take_refusal(trials, candidate, outcome, error))
            return false;
    }
    return true;
}
