#include "control/controller/auto/standings.h"

#include <math.h>

#define MARGIN 0.01       /* of the cost: a rival that saves less gains no lead */
#define LEAST_MISSES 40   /* a lead that is worth fewer may be chance */
#define TOLERANCE 1.04    /* a trial is never expected to come closer than this factor */
#define SETTLING 3        /* requests for each cached packet, until the caches count as refilled */
#define LEAST_MEMORY 2000 /* requests */

/* The price of a change is a miss for this share of the cached packets. A plan has no use for
 * copies that are in the wrong place, and other methods have. */
#define REFILL_SHARE 0.1
#define PLAN_REFILL_SHARE 0.25

/* All packets of a large object are requested alike, so another plan fetches more of them again. */
#define LARGE_REFILL_FACTOR 2

/* While a first plan's caches fill, the network costs clearly more than it would with no
 * controller. So a lead must be worth that price twice, for caches that are full. */
#define FIRST_PLAN_FACTOR 2

/* These are for a change on the strength of a rehearsal. */
#define INVESTMENT_MARGIN 0.03
#define LARGEST_GAIN 0.25 /* of the cost: a plan that would need more is not worth a rehearsal */

enum { MEMORY_ROUNDS = 4, CAUTION_ROUNDS = 16, TRUST_ROUNDS = 32, TURN_ROUNDS = 6 };

static enum family family_of(size_t candidate)
{
    return candidate_family(&candidates[candidate]);
}

/* The share of the past that is kept. Its half-life is some rounds, or more if they are short. */
static double kept_after(double requests)
{
    return exp2(-MIN(1.0 / MEMORY_ROUNDS, requests / LEAST_MEMORY));
}

/* A forecast may be missed for a cause that all families share, such as a slow origin, but only the
 * plain family has nothing of its own to fail. So that family is the measure of the others. It is
 * taken to be as good as its forecast until it has been in force, and never to be less accurate
 * than the family in force. Experience of the others fades, so that they get another chance. */
static double correction(const struct standings *standings, enum family family)
{
    double in_force = standings->families[family_of(standings->chosen)].ratio;
    double measured = standings->families[FAMILY_PLAIN].ratio;
    double plain = MAX(in_force > 0 ? MIN(measured, in_force) : measured, 1);
    if (family == FAMILY_PLAIN)
        return plain;
    struct accuracy own = standings->families[family];
    if (own.ratio == 0 && measured > 0)
        return plain;
    if (own.ratio == 0)
        own = (struct accuracy){.ratio = MAX(in_force, 1), .trust = 1};
    double excess = own.ratio / plain;
    excess = excess > 1 ? MAX(excess / TOLERANCE, 1) : MIN(excess * TOLERANCE, 1);
    return plain * pow(excess, own.trust);
}

/* In the unit of the chosen method's trial. */
static double corrected_cost(const struct standings *standings, size_t candidate,
                             const struct trial_outcome *outcome,
                             const struct loop_settings *settings)
{
    return trial_cost(outcome, settings) * correction(standings, family_of(candidate)) /
           correction(standings, family_of(standings->chosen));
}

double standings_cost(const struct standings *standings, size_t candidate,
                      const struct loop_settings *settings)
{
    const struct trial_outcome *recent = &standings->rows[candidate].recent;
    if (recent->requests == 0)
        return INFINITY;
    return trial_cost(recent, settings) / recent->requests *
           correction(standings, family_of(candidate));
}

static void check_forecast(struct standings *standings, const struct evidence *evidence)
{
    const struct trial_outcome *forecast = &evidence->outcomes[standings->chosen];
    const struct trial_outcome *delivered = &evidence->delivered;
    bool settled = standings->unsettled <= 0;
    standings->unsettled -= forecast->requests;
    if (forecast->requests == 0 || delivered->requests == 0)
        return;
    double kept = kept_after(forecast->requests);
    trial_outcome_add(&standings->forecast, forecast, kept);
    trial_outcome_add(&standings->delivered, delivered, kept);
    if (!settled)
        return;
    struct accuracy *accuracy = &standings->families[family_of(standings->chosen)];
    accuracy->forecast = accuracy->forecast * kept + trial_cost(forecast, evidence->settings);
    accuracy->delivered = accuracy->delivered * kept + trial_cost(delivered, evidence->settings) *
                                                           forecast->requests / delivered->requests;
    /* Where almost every request hits, a few misses would otherwise give any ratio. */
    double doubt = LEAST_MISSES * evidence->miss_cost;
    if (MAX(accuracy->forecast, accuracy->delivered) <= doubt)
        return;
    /* To do better than the forecast is no reason for a change. */
    accuracy->ratio = MAX(accuracy->delivered / MAX(accuracy->forecast, 1), 1);
    accuracy->trust = 1;
}

void standings_age(struct standings *standings)
{
    standings->caution = MAX(standings->caution - 1.0 / CAUTION_ROUNDS, 0);
    for (enum family family = 0; family < FAMILIES; family++) {
        struct accuracy *accuracy = &standings->families[family];
        if (family != family_of(standings->chosen))
            accuracy->trust *= exp2(-1 / ldexp(TRUST_ROUNDS, (int)MIN(accuracy->failures, 16)));
    }
}

static void score(struct standings *standings, const struct evidence *evidence)
{
    const struct trial_outcome *own = &evidence->outcomes[standings->chosen];
    double to_beat = (1 - MARGIN) * trial_cost(own, evidence->settings);
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        const struct trial_outcome *outcome = &evidence->outcomes[candidate];
        struct standing *row = &standings->rows[candidate];
        if (outcome->requests == 0) {
            *row = (struct standing){0};
            continue;
        }
        trial_outcome_add(&row->recent, outcome, kept_after(outcome->requests));
        row->lead += to_beat - corrected_cost(standings, candidate, outcome, evidence->settings);
        row->lead = standings->unchallenged > 0 ? 0 : MAX(row->lead, 0);
        row->rounds++;
    }
}

void standings_add(struct standings *standings, const struct evidence *evidence)
{
    standings->fetched += evidence->outcomes[standings->chosen].origin;
    standings->unchallenged -= evidence->outcomes[standings->chosen].requests;
    check_forecast(standings, evidence);
    score(standings, evidence);
}

void standings_replace(struct standings *standings, const struct evidence *evidence)
{
    memset(standings->rows, 0, sizeof standings->rows);
    standings->unchallenged = 0;
    score(standings, evidence);
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++)
        standings->rows[candidate].lead *=
            evidence->horizon / MAX(evidence->outcomes[candidate].requests, 1);
}

static void forget_forecast(struct standings *standings)
{
    standings->forecast = standings->delivered = (struct trial_outcome){0};
    for (enum family family = 0; family < FAMILIES; family++)
        standings->families[family].forecast = standings->families[family].delivered = 0;
}

static void change_to(struct standings *standings, size_t rival)
{
    standings->left = standings->chosen;
    standings->chosen = rival;
    standings->left_ratio = 0;
    standings->unchallenged = 0;
    standings->changes++;
    standings->caution++;
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++)
        standings->rows[candidate].lead = 0;
    forget_forecast(standings);
}

/* Whether the rival is cheaper only because the chosen method misses its forecast. */
static bool is_fallback(const struct standings *standings, size_t rival,
                        const struct loop_settings *settings)
{
    const struct trial_outcome *ours = &standings->rows[standings->chosen].recent;
    const struct trial_outcome *theirs = &standings->rows[rival].recent;
    return correction(standings, family_of(standings->chosen)) >
               correction(standings, family_of(rival)) &&
           trial_cost(ours, settings) / ours->requests <
               trial_cost(theirs, settings) / theirs->requests;
}

static double price_of_change(const struct standings *standings, const struct evidence *evidence,
                              enum family to, double cached)
{
    double share = to == FAMILY_PLANNED ? PLAN_REFILL_SHARE : REFILL_SHARE;
    return MAX(share * cached, LEAST_MISSES) * evidence->miss_cost * exp2(standings->caution);
}

bool standings_may_invest(const struct standings *standings, const struct evidence *evidence)
{
    const struct trial_outcome *recent = &standings->rows[standings->chosen].recent;
    if (family_of(standings->chosen) == FAMILY_PLANNED || recent->requests == 0)
        return false;
    double gain = LARGEST_GAIN * trial_cost(recent, evidence->settings) / recent->requests;
    return gain * evidence->horizon >
           price_of_change(standings, evidence, FAMILY_PLANNED, evidence->slots);
}

void standings_invest(struct standings *standings, const struct evidence *evidence)
{
    const struct trial_outcome *own = &evidence->outcomes[standings->chosen];
    double to_beat = (1 - INVESTMENT_MARGIN) * trial_cost(own, evidence->settings), best_gain = 0;
    size_t rival = NO_CANDIDATE;
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        const struct trial_outcome *outcome = &evidence->outcomes[candidate];
        double gain = to_beat - corrected_cost(standings, candidate, outcome, evidence->settings);
        if (outcome->requests > 0 && gain > best_gain) {
            rival = candidate;
            best_gain = gain;
        }
    }
    if (rival == NO_CANDIDATE)
        return;
    double gain = best_gain / own->requests * evidence->horizon;
    if (gain <= price_of_change(standings, evidence, FAMILY_PLANNED, evidence->slots))
        return;
    change_to(standings, rival);
    standings->unsettled = SETTLING * evidence->slots;
    standings->unchallenged = standings->unsettled;
}

static double lead_needed(const struct standings *standings, const struct evidence *evidence,
                          size_t rival, double cached)
{
    bool is_first_plan =
        family_of(rival) == FAMILY_PLANNED && family_of(standings->chosen) != FAMILY_PLANNED;
    if (is_first_plan && evidence->horizon == 0)
        return FIRST_PLAN_FACTOR *
               price_of_change(standings, evidence, FAMILY_PLANNED, evidence->slots);
    if (family_of(rival) == FAMILY_PLANNED && !is_first_plan)
        cached *= 1 + LARGE_REFILL_FACTOR * evidence->large_share;
    return price_of_change(standings, evidence, family_of(rival), cached);
}

void standings_decide(struct standings *standings, const struct evidence *evidence)
{
    double cached = MIN(standings->fetched, evidence->slots);
    size_t rival = NO_CANDIDATE;
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        double lead = standings->rows[candidate].lead;
        if (lead <= lead_needed(standings, evidence, candidate, cached))
            continue;
        if (rival == NO_CANDIDATE || lead > standings->rows[rival].lead)
            rival = candidate;
    }
    if (rival == NO_CANDIDATE)
        return;
    struct accuracy *accuracy = &standings->families[family_of(standings->chosen)];
    bool falls_back = is_fallback(standings, rival, evidence->settings);
    change_to(standings, rival);
    standings->unsettled = SETTLING * cached;
    if (falls_back) {
        standings->left_ratio = accuracy->ratio;
        standings->fallbacks++;
        accuracy->failures++;
    }
}

void standings_abandon(struct standings *standings)
{
    change_to(standings, FIRST_PLAIN);
}

void standings_restart(struct standings *standings, double slots)
{
    forget_forecast(standings);
    standings->unsettled = SETTLING * MIN(slots, standings->fetched);
}

void standings_rescale(struct standings *standings, double factor)
{
    standings->fetched *= factor;
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++)
        standings->rows[candidate].lead *= factor;
}

static size_t cheapest(const struct standings *standings, const struct loop_settings *settings,
                       const bool *left_out)
{
    size_t best = NO_CANDIDATE;
    double least = INFINITY;
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++) {
        double cost = standings_cost(standings, candidate, settings);
        if (!left_out[candidate] && cost < least) {
            best = candidate;
            least = cost;
        }
    }
    return best;
}

size_t standings_best_rival(const struct standings *standings, const struct loop_settings *settings)
{
    bool left_out[CANDIDATES] = {0};
    left_out[standings->chosen] = true;
    return cheapest(standings, settings, left_out);
}

size_t standings_best_plain(const struct standings *standings, const struct loop_settings *settings)
{
    bool left_out[CANDIDATES];
    for (size_t candidate = 0; candidate < CANDIDATES; candidate++)
        left_out[candidate] = family_of(candidate) != FAMILY_PLAIN;
    return cheapest(standings, settings, left_out);
}

bool standings_turn_is_over(const struct standings *standings, size_t candidate,
                            const struct loop_settings *settings)
{
    const struct standing *row = &standings->rows[candidate];
    if (candidate == standings->chosen || row->rounds < TURN_ROUNDS)
        return false;
    if (row->lead > 0 && candidate == standings_best_rival(standings, settings))
        return false;
    bool needs_fallback = family_of(standings->chosen) == FAMILY_PLANNED &&
                          standings->rows[standings_best_rival(standings, settings)].lead == 0;
    return !needs_fallback || candidate != standings_best_plain(standings, settings);
}
