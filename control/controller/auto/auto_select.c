#include "control/controller/auto/auto_select.h"

#include <stdlib.h>

#include "common/json.h"
#include "control/controller/auto/half_life.h"
#include "control/controller/auto/sample_draw.h"
#include "control/controller/auto/sample_merge.h"
#include "control/controller/auto/standings_report.h"
#include "control/controller/auto/trials.h"
#include "control/controller/round/reports.h"

/* A denser sample starts with no history, so the need for it must be clear and last. */
enum { DENSER_FACTOR = 4, DENSER_ROUNDS = 16 };

/* Large objects are taken to be read again, until they have had the time to be. */
enum { READINGS = 3, FIRST_REQUESTS_A_SLOT = 4 };
#define REHEARSAL_GROWTH 1.1

/* Later, the planners' running trials have caught up. */
enum { FIRST_STEP_AHEAD = 3, LAST_STEP_AHEAD = HISTORY_STEPS / 2 };
#define LOOK_AHEAD_GROWTH 1.25
#define STEADY_HORIZON 1.25 /* steady demand is expected to last this many times as long again */

enum { ROUNDS_BETWEEN_DRAWS = 10 };

struct auto_select {
    struct loop_settings settings;
    uint64_t *heard_until; /* by router; NULL before the first round */
    uint32_t one_in;
    unsigned sparse_rounds; /* in a row, in which a much denser sample would have done */
    struct sample_history history;
    struct half_life_search search;
    uint64_t half_life;
    struct trials trials;
    struct standings standings;
    enum basis basis;
    size_t rehearsed;    /* the first requests that the last rehearsal had */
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
    free(selection->heard_until);
    free(selection);
}

uint64_t auto_select_heard_until(const struct auto_select *selection, uint32_t router)
{
    return selection->heard_until ? selection->heard_until[router] : 0;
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
static bool start(struct auto_select *selection, const struct round *round,
                  const struct merged_demand *demand, struct error *error)
{
    selection->heard_until = calloc(demand->problem.topology->node_count, sizeof(uint64_t));
    if (!selection->heard_until)
        return fail_memory(error);
    selection->settings = *round->settings;
    selection->one_in = miniature_scale(demand, 0);
    selection->standings.chosen = guess(round);
    if (round->in_force && round->in_force->policies->sample_one_in)
        selection->one_in = (uint32_t)round->in_force->policies->sample_one_in;
    if (chosen_in(round->in_force) != NO_CANDIDATE) {
        selection->standings.chosen = chosen_in(round->in_force);
        selection->standings.fetched = INFINITY;
    }
    return true;
}

static void consider_denser(struct auto_select *selection, uint32_t wanted)
{
    bool too_sparse = wanted * DENSER_FACTOR <= selection->one_in;
    selection->sparse_rounds = too_sparse ? selection->sparse_rounds + 1 : 0;
    if (selection->sparse_rounds < DENSER_ROUNDS)
        return;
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
    selection->rehearsed = 0;
    selection->drawn = 0;
    return true;
}

static struct evidence no_evidence(const struct auto_select *selection,
                                   const struct sample_history *history)
{
    const struct sample_step *step = &history->steps[history->count - 1];
    struct trial_outcome miss =
        miniature_miss(&selection->trials.miniature, step->requests, step->count);
    return (struct evidence){.settings = &selection->settings,
                             .miss_cost = trial_cost(&miss, &selection->settings),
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

/* Sets *firsts to the requests that were the first for their packet at their router, if the history
 * is of large objects that have hardly been read again; else to 0. */
static bool count_first_readings(const struct auto_select *selection,
                                 const struct sample_history *history, size_t *firsts,
                                 struct error *error)
{
    *firsts = 0;
    if (history->has_forgotten ||
        history->requests > FIRST_REQUESTS_A_SLOT * selection->trials.miniature.slots)
        return true;
    if (sample_history_large_share(history) < 0.5)
        return true;
    if (!sample_history_count_firsts(history, firsts))
        return fail_memory(error);
    if ((double)history->requests > (READINGS - 0.5) * (double)*firsts)
        *firsts = 0;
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
    size_t worst = standings_worst(standings, &selection->settings);
    if (trials_any_waits(trials) && worst != NO_CANDIDATE)
        trials_end_one(trials, worst);
    struct evidence evidence = no_evidence(selection, &selection->history);
    if (chosen_is_in_force(selection, round))
        evidence.delivered = *delivered;
    size_t firsts;
    if (!trials_play(trials, &selection->history, selection->half_life, standings->chosen,
                     evidence.outcomes, error) ||
        !find_half_life(selection, round->interval, error) ||
        !count_first_readings(selection, &selection->history, &firsts, error))
        return false;
    if (firsts) {
        standings->fetched += evidence.outcomes[standings->chosen].origin;
        if ((double)firsts <= REHEARSAL_GROWTH * (double)selection->rehearsed)
            return true;
        selection->rehearsed = firsts;
        selection->basis = BASIS_REHEARSAL;
        return rehearse(selection, &selection->history, REHEARSE_REPEATED,
                        (double)selection->history.requests, error);
    }
    if (selection->basis != BASIS_SAMPLE)
        standings_restart(standings, MIN(standings->fetched, evidence.slots));
    selection->basis = BASIS_SAMPLE;
    standings_add(standings, &evidence);
    standings_decide(standings, &evidence);
    return look_ahead(selection, error);
}

static bool follow_sample(struct auto_select *selection, const struct round *round,
                          const struct merged_demand *demand, struct error *error)
{
    struct sample_rules rules = {.now = round->now,
                                 .seed = round->seed,
                                 .one_in = selection->one_in,
                                 .object_rule = round->settings->demand_by};
    struct merged_sample sample;
    bool merged =
        sample_merge(&sample, demand, round->reports, &rules, selection->heard_until, error);
    double requests = (double)sample.requests * selection->one_in;
    uint32_t wanted = miniature_scale(demand, sample.overflowed ? 2 * requests : requests);
    bool has_news = sample.step.count;
    sample_history_add(&selection->history, sample.step);
    if (has_news && wanted > selection->one_in) {
        selection->one_in = wanted;
        sample.delivered = (struct trial_outcome){0}; /* it is of names that the trials lose */
    }
    if (!merged || !follow_network(selection, round, demand, error))
        return false;
    if (!has_news || !selection->history.count)
        return true;
    if (!judge_step(selection, round, &sample.delivered, error))
        return false;
    consider_denser(selection, wanted);
    return true;
}

/* Without a sample, trials are due now and then, and whenever the counted demand has doubled. */
static bool follow_counts(struct auto_select *selection, const struct round *round,
                          const struct merged_demand *demand, struct error *error)
{
    selection->one_in = miniature_scale(demand, 0);
    selection->half_life = loop_half_life(round->settings, round->interval);
    if (!follow_network(selection, round, demand, error))
        return false;
    if (++selection->rounds_undrawn < ROUNDS_BETWEEN_DRAWS &&
        demand->requests < 2 * selection->drawn)
        return true;
    selection->rounds_undrawn = 0;
    selection->drawn = demand->requests;
    struct sample_history drawn = {0};
    size_t firsts;
    bool done = sample_draw(&drawn, demand, selection->one_in, error) &&
                count_first_readings(selection, &drawn, &firsts, error);
    if (done && drawn.count) {
        selection->basis = BASIS_COUNTS;
        selection->standings.fetched = MAX(selection->standings.fetched, (double)drawn.requests);
        done = rehearse(
            selection, &drawn, firsts ? REHEARSE_REPEATED : REHEARSE_SETTLED,
            STEADY_HORIZON * demand->requests * demand->mean_segments / selection->one_in, error);
    }
    sample_history_free(&drawn);
    return done;
}

static bool all_can_sample(const struct round *round)
{
    for (uint32_t router = 0; router < round->network->topology->node_count; router++)
        if (demand_report_came(&round->reports[router]) && !round->reports[router].sample.until)
            return false;
    return true;
}

static bool choose(struct auto_select *selection, const struct round *round,
                   const struct merged_demand *demand, struct error *error)
{
    if (!selection->heard_until && !start(selection, round, demand, error))
        return false;
    if (round->dry && selection->basis != BASIS_NONE)
        return true;
    selection->half_life = round->settings->half_life
                               ? round->settings->half_life
                               : half_life_found(&selection->search, round->interval);
    bool followed = all_can_sample(round) && !round->dry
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
    if (!selection->heard_until)
        return json_null();
    return json_merged(
        standings_status(&selection->standings, selection->basis, &selection->settings),
        json_pack("{sI sf sb}", "sample_one_in", (json_int_t)selection->one_in, "half_life_s",
                  (double)selection->half_life / SECOND, "shared_key",
                  selection->trials.miniature.shares_key));
}
