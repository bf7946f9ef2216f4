/* A running controller, and the calls between its parts. Private to this folder.
 *
 * One event loop does all but the planning, which has a thread of its own. */
#pragma once

#include "common/rpc/management.h"
#include "common/rpc/service.h"
#include "control/controller/agent.h"
#include "control/controller/history.h"
#include "control/controller/round/compose.h"
#include "control/controller/round/round.h"

/* Replies and requests come before the work of finding routes and writing policies. */
enum { PRIORITY_OF_WORK = 2, PRIORITIES };

/* One router's face on one link, as of its last heartbeat. */
struct link_end {
    const char *face; /* NULL if the router has no face on the link */
    bool up;
    uint64_t sent, received;
    uint64_t sent_when_heard; /* the far end's `sent`, soon after `received` last rose */
    unsigned readings_due;    /* heartbeats of the far end until sent_when_heard is set */
    uint64_t silent_since;    /* since when the far end's packets have gone missing; else 0 */
};

struct link_state {
    struct link_end ends[2];
    uint64_t down_until;
};

/* A round that is planned on request, and not put in force. */
struct dry_run {
    uint64_t serial;
    enum { DRY_NONE, DRY_WANTED, DRY_RUNNING, DRY_DONE } state;
    struct strategy_choice strategy;
    struct decision *decision; /* the result once done; if NULL, see `error` */
    struct error error;
};

struct controller {
    const struct controller_config *config;
    const struct topology *topology;
    trial_runner_fn *run_trial;
    struct event_base *base;
    struct evdns_base *dns;
    SSL_CTX *tls;
    struct service *service;
    struct socket_path default_path;

    struct agent *agents;     /* by node */
    struct link_state *links; /* by link */
    bool *down;               /* by link */
    struct distances *live, *whole;
    struct event *recheck; /* runs health_check once the pending events are handled */
    bool faces_changed;
    bool settled;          /* every router has answered or failed once */
    bool failures_changed; /* since the last round began */

    uint64_t epoch;
    struct decision_history history;
    struct base_directories directories;
    struct decision *interim; /* in force until the first round ends; sets only the strategy */

    struct event *round_timer, *reports_due, *planned;
    int planned_fd;
    enum { ROUND_IDLE, ROUND_COLLECTING, ROUND_PLANNING } phase;
    bool round_wanted;
    struct planning_job *job;
    struct auto_select selection;
    struct embedder *embedder; /* a pointer, since controller_document updates it */
    uint64_t rounds;
    char trouble[sizeof((struct error *)0)->text]; /* why the last round failed; else empty */
    struct dry_run dry_run;
};

void controller_set_timer(struct event *timer, uint64_t delay);

/* controller.c */

/* Starts a new epoch, above `least`, and has every agent push it. */
void controller_new_epoch(struct controller *controller, uint64_t least);
/* The decision in force. */
const struct decision *controller_decision(struct controller *controller);

/* health.c */

/* Takes in a heartbeat's `faces`. */
bool health_hear(struct agent *agent, json_t *faces, struct error *error);

/* The callback of `recheck`: finds the links that are down, and starts an epoch if they changed. */
void health_check(int fd, short what, void *context);

static inline struct link_end *link_end_at(const struct controller *controller, uint32_t node,
                                           uint32_t link)
{
    return &controller->links[link].ends[controller->topology->links[link].ends[1] == node];
}

/* rounds.c */

bool rounds_start(struct controller *controller, struct error *error);

/* Returns false if a planner is still at work; nothing that it reads may then be freed. */
bool rounds_stop(struct controller *controller);

/* Starts a round or a dry run if one is wanted and none is under way, or goes on with one whose
 * reports have all come. */
void rounds_go_on(struct controller *controller);

/* operations.c */

service_answer_fn controller_answer;
