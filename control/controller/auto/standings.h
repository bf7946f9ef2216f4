/* Keeps the candidates' scores, and decides when `auto` changes its method.
 *
 * A rival's `lead` is the cost that it would have saved since it was last behind, less a margin. A
 * change empties caches, so the rival takes over only once its lead is worth refilling them. Each
 * change raises that price for a while, so demand that swings to and fro causes few changes.
 *
 * A trial can be wrong about the real network. So what the routers deliver is compared with the
 * trial of the method in force, and the costs of that method's family are corrected by the ratio.
 */
#pragma once

#include "control/controller/auto/trial.h"

/* A zeroed one has seen nothing, and has chosen the first candidate. */
struct standings {
    size_t chosen;
    struct standing {
        struct trial_outcome recent; /* of no requests if the candidate is not on trial */
        double lead;
        unsigned rounds; /* on trial */
    } rows[CANDIDATES];

    /* Of the recent rounds under the chosen method. */
    struct trial_outcome forecast, delivered;

    struct accuracy {
        double forecast, delivered; /* costs, from the rounds in which the caches had settled */
        double ratio;               /* of the second to the first, and at least 1; 0 if unknown */
        double trust;               /* from 1, while the family is in force, down to 0 */
        unsigned failures;          /* times that `auto` has left the family for a high ratio */
    } families[FAMILIES];

    double fetched;      /* packets that have come from origins: no more can be in the caches */
    double unsettled;    /* requests still to come before the caches count as refilled */
    double unchallenged; /* requests still to come before a rival can gain a lead */
    double caution;      /* doubles the price of a change this many times */
    uint64_t changes, fallbacks;
    size_t left;       /* the method before the last change */
    double left_ratio; /* its family's ratio if that forced the change; else 0 */
};

/* The trials' view of one round. */
struct evidence {
    const struct loop_settings *settings;
    struct trial_outcome outcomes[CANDIDATES]; /* of no requests where there was no trial */
    struct trial_outcome delivered;            /* of no requests if it is not known */
    double miss_cost;                          /* of a request that no cache answers */
    double slots;                              /* packets that all caches hold */
    double large_share;                        /* of the requests are for large objects */
    double horizon; /* for a rehearsal, the requests that its gains are taken to last; else 0 */
};

/* Call it once in each round that has demand. */
void standings_age(struct standings *standings);

/* Adds a round of the running trials. */
void standings_add(struct standings *standings, const struct evidence *evidence);

/* Replaces all scores with those of a rehearsal. */
void standings_replace(struct standings *standings, const struct evidence *evidence);

/* Changes to the rival whose lead pays for it, if there is one. */
void standings_decide(struct standings *standings, const struct evidence *evidence);

/* standings_invest changes to the best plan of a rehearsal, if it would repay the change within the
 * horizon. No rival then gains a lead until the caches have settled. standings_may_invest tells
 * whether that rehearsal is worth making. */
bool standings_may_invest(const struct standings *standings, const struct evidence *evidence);
void standings_invest(struct standings *standings, const struct evidence *evidence);

/* Changes at once, to a plain method, since the chosen one cannot be run or checked. */
void standings_abandon(struct standings *standings);

/* Forgets the forecast, since the trials have started again on a changed network. */
void standings_restart(struct standings *standings, double slots);

/* Call it when the sample gets `factor` times as many of the names. */
void standings_rescale(struct standings *standings, double factor);

/* A candidate's recent cost for each request, corrected; infinite if it is not on trial. */
double standings_cost(const struct standings *standings, size_t candidate,
                      const struct loop_settings *settings);

/* These give NO_CANDIDATE if there is none. */
size_t standings_best_rival(const struct standings *standings,
                            const struct loop_settings *settings);
size_t standings_best_plain(const struct standings *standings,
                            const struct loop_settings *settings);

/* Whether a candidate's trial should make way for one that waits. */
bool standings_turn_is_over(const struct standings *standings, size_t candidate,
                            const struct loop_settings *settings);
