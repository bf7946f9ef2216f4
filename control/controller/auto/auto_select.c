#include "control/controller/auto/auto_select.h"

#include <stdlib.h>

#include "common/json.h"
#include "control/controller/auto/half_life.h"
#include "control/controller/auto/readings.h"
#include "control/controller/auto/sample_draw.h"
#include "control/controller/auto/sample_merge.h"
#include "control/controller/auto/standings_report.h"
#include "control/controller/auto/trials.h"
#include "control/controller/round/reports.h"

/* A denser sample starts with no history, so the need for it must be clear and last. */
enum { DENSER_FACTOR = 4, DENSER_ROUNDS = 16 };

/* Later, the planners' running trials have caught up. */
enum { FIRST_STEP_AHEAD = 3, LAST_STEP_AHEAD = HISTORY_STEPS / 2 };
#define LOOK_AHEAD_GROWTH 1.25
#define STEADY_HORIZON 1.25 /* steady demand is expected to last this many times as long again */

#define FAR_BEHIND 1.15 /* times the cost of the chosen method */

enum { ROUNDS_BETWEEN_DRAWS = 10 };

/* A sample stays empty if Data has longer names than its Interests. A plan is not kept unchecked.
 */
enum { EMPTY_ROUNDS = 3 };

struct auto_select {
    bool has_started;
    struct loop_settings settings;
    uint64_t now, elapsed; /* the time of the last round, and since the one before it */
    double counted;        /* the Interests in that round's reports */
    bool has_demand;       /* it has had some, since the counts have not merely aged */
    struct sample_merger merger;
    uint32_t one_in;
    double fetched;         /* the packets that the real network has fetched, by the trials */
    unsigned sparse_rounds; /* in a row, in which a much denser sample would have done */
    unsigned empty_rounds;  /* with demand, but with nothing in the history */
    struct sample_history history;
    struct half_life_search search;
    uint64_t half_life;
    struct trials trials;
    struct standings standings;
    enum basis basis;
    struct readings readings;
    bool skipped;        /* the trials, in the last round */
    size_t looked_ahead; /* the requests in the history at the last look ahead */
    double drawn;        /* the counted requests at the last draw */
    unsigned rounds_undrawn;
};

struct auto_select *auto_select_create(const struct trial_simulator *simulator)
{
    struct auto_select *selection = calloc(1, sizeof *selection);
    if (selection)
        selection->trials.simulator = simulator;
    return selection;
}

void auto_select_release_topology(struct auto_select *selection)
{
    trials_end(&selection->trials);
    miniature_free(&selection->trials.miniature);
}

void auto_select_destroy(struct auto_select *selection)
{
    if (!selection)
        return;
    auto_select_release_topology(selection);
    sample_history_free(&selection->history);
    sample_merger_free(&selection->merger);
    free(selection);
}

uint64_t auto_select_heard_until(const struct auto_select *selection, uint32_t router)
{
    return selection->merger.heard_until ? selection->merger.heard_until[router] : 0;
}

/* Hashing sends a request about the network's diameter out of its way, and saves some fetches. */
static size_t guess(const struct round *round)
{
    if (round->settings->objective == OBJECTIVE_TRAFFIC &&
        round->settings->origin_weight > 2.0 * round->distances->diameter)
        return FIRST_FOR_DEAR_ORIGINS;
    return reports_share_a_key(round->reports, round->network->topology->node_count)
               ? FIRST_SEARCHING
               : FIRST_PLAIN;
}

static size_t chosen_in(const struct decision *decision)
{
    const json_t *trials = decision ? json_object_get(decision->details, "trials") : NULL;
    for (size_t i = 0; i < json_array_size(trials); i++) {
        const json_t *trial = json_array_get(trials, i);
        if (json_true_at(trial, "chosen") && json_text_at(trial, "method"))
            return candidate_labelled(json_text_at(trial, "method"));
    }
    return NO_CANDIDATE;
}

/* After a restart, the method to beat is the one that the routers have, and their caches are full.
 */
static void start(struct auto_select *selection, const struct round *round)
{
    selection->has_started = true;
    selection->settings = *round->settings;
    selection->one_in = 1;
    selection->standings.chosen = guess(round);
    if (round->in_force && round->in_force->policies->sample_one_in)
        selection->one_in = (uint32_t)round->in_force->policies->sample_one_in;
    if (chosen_in(round->in_force) != NO_CANDIDATE) {
        selection->standings.chosen = chosen_in(round->in_force);
        selection->standings.fetched = INFINITY;
    }
}

static void consider_denser(struct auto_select *selection, uint32_t wanted)
{
    bool too_sparse = wanted * DENSER_FACTOR <= selection->one_in;
    selection->sparse_rounds = too_sparse ? selection->sparse_rounds + 1 : 0;
    if (selection->sparse_rounds < DENSER_ROUNDS)
        return;
    standings_rescale(&selection->standings, (double)selection->one_in / wanted);
    selection->one_in = wanted;
    selection->sparse_rounds = 0;
    sample_history_free(&selection->history);
    selection->history.has_forgotten = true;
}

/* The trials start again if the network is no longer the one that they run on. */
static bool follow_network(struct auto_select *selection, const struct round *round,
                           const struct merged_demand *demand, struct error *error)
{
    struct trials *trials = &selection->trials;
    struct trial_network like = {.down = round->down,
                                 .one_in = selection->one_in,
                                 .seed = round->seed,
                                 .settings = *round->settings,
                                 .cooperation = round->cooperation};
    struct miniature now;
    bool made =
        miniature_make(&now, &like, round->strategy.eviction, demand, round->reports, error);
    bool changed = made && !miniature_is_like(&trials->miniature, &now);
    if (!changed || !miniature_keep(&now, error)) {
        miniature_free(&now);
        return made && !changed;
    }
    auto_select_release_topology(selection);
    sample_history_thin(&selection->history, &now.network);
    trials->miniature = now;
    standings_restart(&selection->standings, (double)now.slots);
    selection->drawn = 0;
    return true;
}

static struct evidence no_evidence(const struct auto_select *selection,
                                   const struct sample_history *history)
{
    struct sample_history latest = sample_history_part(history, history->count - 1, history->count);
    struct trial_outcome miss =
        miniature_miss(&selection->trials.miniature, latest.steps->requests, latest.requests);
    return (struct evidence){.settings = &selection->settings,
                             .miss_cost = trial_cost(&miss, &selection->settings),
                             .large_share = sample_history_large_share(&latest),
                             .slots = (double)selection->trials.miniature.slots};
}

static bool rehearse(struct auto_select *selection, const struct sample_history *history,
                     enum rehearsal rehearsal, double horizon, struct error *error)
{
    struct evidence evidence = no_evidence(selection, history);
    bool wanted[CANDIDATES];
    memset(wanted, true, sizeof wanted);
    if (!trials_rehearse(&selection->trials, history, rehearsal, wanted, evidence.outcomes, error))
        return false;
    evidence.horizon = horizon;
    standings_replace(&selection->standings, &evidence);
    standings_decide(&selection->standings, &evidence);
    return true;
}

static bool find_half_life(struct auto_select *selection, uint64_t interval, struct error *error)
{
    const struct miniature *miniature = &selection->trials.miniature;
    if (!half_life_update(&selection->search, &selection->history, interval,
                          miniature->slots / MAX(miniature->caches, 1), miniature->slots))
        return fail_memory(error);
    if (!selection->settings.half_life)
        selection->half_life = half_life_found(&selection->search, interval);
    return true;
}

/* A planner's trial is slow to show what it can do, since it moves many objects while counts are
 * few. The real caches would have to be refilled at any later time too, so under steady demand it
 * is better to start early. */
static bool look_ahead(struct auto_select *selection, struct error *error)
{
    const struct sample_history *history = &selection->history;
    size_t chosen = selection->standings.chosen;
    if (history->has_forgotten || history->count < FIRST_STEP_AHEAD ||
        history->count > LAST_STEP_AHEAD)
        return true;
    if ((double)history->requests < LOOK_AHEAD_GROWTH * (double)selection->looked_ahead ||
        !half_life_is_long(&selection->search))
        return true;
    struct evidence evidence = no_evidence(selection, history);
    evidence.horizon = STEADY_HORIZON * (double)history->requests;
    if (!standings_may_invest(&selection->standings, &evidence))
        return true;
    selection->looked_ahead = history->requests;
    bool wanted[CANDIDATES];
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++)
        wanted[candidate] =
            candidate == chosen || (candidate_family(&candidates[candidate]) == FAMILY_PLANNED &&
                                    selection->trials.running[candidate]);
    if (!trials_rehearse(&selection->trials, history, REHEARSE_SETTLED, wanted, evidence.outcomes,
                         error))
        return false;
    standings_invest(&selection->standings, &evidence);
    return true;
}

/* It is not after a rollback, or if its decision could not be pushed. */
static bool chosen_is_in_force(const struct auto_select *selection, const struct round *round)
{
    struct strategy_choice chosen = candidate_strategy(&candidates[selection->standings.chosen]);
    return round->in_force && round->in_force->policies->strategy.preset == chosen.preset;
}

/* Runs the trials on the history's latest step. */
static bool judge_step(struct auto_select *selection, const struct round *round,
                       const struct trial_outcome *delivered, struct error *error)
{
    struct standings *standings = &selection->standings;
    struct trials *trials = &selection->trials;
    for (size_t candidate = 0; trials_any_waits(trials) && candidate < CANDIDATES; candidate++)
        if (standings_turn_is_over(standings, candidate, &selection->settings))
            trials_end_one(trials, candidate);
    double cost = standings_cost(standings, standings->chosen, &selection->settings);
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++)
        trials->far_behind[candidate] =
            standings_cost(standings, candidate, &selection->settings) > FAR_BEHIND * cost;
    struct evidence evidence = no_evidence(selection, &selection->history);
    if (chosen_is_in_force(selection, round))
        evidence.delivered = *delivered;
    if (!trials_play(trials, &selection->history, selection->half_life, standings->chosen,
                     evidence.outcomes, error) ||
        !find_half_life(selection, round->interval, error))
        return false;
    selection->fetched += evidence.outcomes[standings->chosen].origin * selection->one_in;
    struct sample_history due;
    if (!readings_follow(&selection->readings, &selection->history, trials->miniature.slots, &due))
        return fail_memory(error);
    if (selection->readings.are_first) {
        standings->fetched += evidence.outcomes[standings->chosen].origin;
        selection->basis = BASIS_REHEARSAL;
        return !due.count || rehearse(selection, &due, REHEARSE_REPEATED,
                                      EXPECTED_READINGS * (double)due.requests, error);
    }
    if (selection->basis != BASIS_SAMPLE) {
        memset(standings->rows, 0, sizeof standings->rows);
        standings_restart(standings, evidence.slots);
    }
    selection->basis = BASIS_SAMPLE;
    standings_add(standings, &evidence);
    standings_decide(standings, &evidence);
    return look_ahead(selection, error);
}

/* Without a sample, trials are due now and then, and whenever the counted demand has doubled. */
static bool follow_counts(struct auto_select *selection, const struct round *round,
                          const struct merged_demand *demand, struct error *error)
{
    selection->half_life = loop_half_life(round->settings, round->interval);
    if (!miniature_scale(demand, 0, demand->packets, &selection->one_in, error) ||
        !follow_network(selection, round, demand, error))
        return false;
    if (++selection->rounds_undrawn < ROUNDS_BETWEEN_DRAWS &&
        demand->requests < 2 * selection->drawn)
        return true;
    selection->rounds_undrawn = 0;
    selection->drawn = demand->requests;
    struct sample_history drawn = {0};
    bool done = sample_draw(&drawn, demand, selection->one_in, error);
    if (done && drawn.count) {
        double requests = demand->requests * demand->mean_segments;
        bool are_first =
            sample_history_large_share(&drawn) >= 0.5 && requests < READINGS * demand->packets;
        selection->basis = BASIS_COUNTS;
        selection->standings.fetched =
            MAX(selection->standings.fetched, demand->packets / selection->one_in);
        done = rehearse(
            selection, &drawn, are_first ? REHEARSE_REPEATED : REHEARSE_SETTLED,
            (are_first ? EXPECTED_READINGS : STEADY_HORIZON) * requests / selection->one_in, error);
    }
    sample_history_free(&drawn);
    return done;
}

static bool links_changed(const struct auto_select *selection, const struct round *round)
{
    const bool *down = selection->trials.miniature.network.down;
    return down && memcmp(down, round->down, round->network->topology->link_count) != 0;
}

static bool follow_sample(struct auto_select *selection, const struct round *round,
                          const struct merged_demand *demand, struct error *error)
{
    struct sample_rules rules = {.now = round->now,
                                 .elapsed = selection->elapsed,
                                 .seed = round->seed,
                                 .one_in = selection->one_in,
                                 .object_rule = round->settings->demand_by};
    struct merged_sample sample;
    bool merged = sample_merge(&selection->merger, demand, round->reports, &rules, &sample, error);
    bool has_news = sample.step.count;
    sample_history_add(&selection->history, sample.step);
    uint32_t wanted;
    if (!merged || !miniature_scale(demand, sample.requests * selection->one_in, selection->fetched,
                                    &wanted, error))
        return false;
    selection->empty_rounds =
        selection->history.count ? 0 : selection->empty_rounds + selection->has_demand;
    if (selection->empty_rounds >= EMPTY_ROUNDS &&
        candidate_family(&candidates[selection->standings.chosen]) == FAMILY_PLANNED)
        standings_abandon(&selection->standings);
    if (wanted > selection->one_in) {
        standings_rescale(&selection->standings, (double)selection->one_in / wanted);
        selection->one_in = wanted;
        sample.delivered = (struct trial_outcome){0}; /* it is of names that the trials lose */
    }
    /* New trials take a while, and the plan that mends a failure must not wait for them. A link
     * that fails in every round must not stop them for good, though. */
    selection->skipped = !selection->skipped && links_changed(selection, round);
    if (!follow_network(selection, round, demand, error))
        return false;
    if (has_news && !selection->skipped && selection->history.count &&
        !judge_step(selection, round, &sample.delivered, error))
        return false;
    if (selection->has_demand)
        consider_denser(selection, wanted);
    return true;
}

static void note_round(struct auto_select *selection, const struct round *round)
{
    double counted = 0;
    for (uint32_t router = 0; router < round->network->topology->node_count; router++)
        counted += round->reports[router].interests;
    selection->elapsed = selection->now ? MAX(round->now - selection->now, 1) : round->interval;
    selection->now = round->now;
    double aged =
        selection->counted * exp2(-(double)selection->elapsed / (double)selection->half_life);
    selection->has_demand = counted > aged + 0.5;
    selection->counted = counted;
    if (selection->has_demand)
        standings_age(&selection->standings);
}

static bool choose(struct auto_select *selection, const struct round *round,
                   const struct merged_demand *demand, struct error *error)
{
    if (!selection->has_started)
        start(selection, round);
    if (round->dry && selection->basis != BASIS_NONE)
        return true;
    selection->half_life = round->settings->half_life
                               ? round->settings->half_life
                               : half_life_found(&selection->search, round->interval);
    size_t came = 0, can_sample = 0;
    for (uint32_t router = 0; router < round->network->topology->node_count; router++) {
        came += demand_report_came(&round->reports[router]);
        can_sample += round->reports[router].sample.until > 0;
    }
    if (!came)
        return true;
    note_round(selection, round);
    bool followed = can_sample == came && !round->dry
                        ? follow_sample(selection, round, demand, error)
                        : follow_counts(selection, round, demand, error);
    if (!followed)
        trials_end(&selection->trials);
    else if (!trials_allow(&selection->trials, selection->standings.chosen))
        standings_abandon(&selection->standings);
    return followed;
}

static bool complete(const struct auto_select *selection, struct decision *decision,
                     struct error *error)
{
    for (uint32_t router = 0; router < decision->router_count; router++) {
        decision->policies[router].sample_one_in = selection->one_in;
        decision->policies[router].half_life = selection->half_life;
    }
    return standings_explain(&selection->standings, selection->basis, &selection->settings,
                             decision, error) &&
           round_explain_trimming(decision, error);
}

static struct decision *decide(struct auto_select *selection, const struct round *round,
                               struct error *error)
{
    struct merged_demand demand;
    struct decision *decision = NULL;
    if (demand_merge(&demand, round->network, round->distances, round->reports, error) &&
        choose(selection, round, &demand, error))
        decision =
            candidate_decide(&candidates[selection->standings.chosen], round, &demand, error);
    demand_merge_free(&demand);
    if (!decision || complete(selection, decision, error))
        return decision;
    decision_free(decision);
    return NULL;
}

struct decision *auto_select_decide(struct auto_select *selection, const struct round *round,
                                    struct error *error)
{
    if (!round->dry || selection->basis != BASIS_NONE)
        return decide(selection, round, error);
    struct auto_select *scratch = allocated(auto_select_create(selection->trials.simulator), error);
    struct decision *decision = scratch ? decide(scratch, round, error) : NULL;
    auto_select_destroy(scratch);
    return decision;
}

json_t *auto_select_status(const struct auto_select *selection)
{
    if (!selection->has_started)
        return json_null();
    return json_merged(
        standings_status(&selection->standings, selection->basis, &selection->settings),
        json_pack("{sI sf sb}", "sample_one_in", (json_int_t)selection->one_in, "half_life_s",
                  (double)selection->half_life / SECOND, "shared_key",
                  selection->trials.miniature.shares_key));
}
