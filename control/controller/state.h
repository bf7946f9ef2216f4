/* A running controller, and the calls between its parts. Private to this folder.
 *
 * One event loop does all but the planning, which has a thread of its own. */
#pragma once

#include "common/metrics/server.h"
#include "common/rpc/management.h"
#include "common/rpc/service.h"
#include "control/controller/agent.h"
#include "control/controller/auto/auto_select.h"
#include "control/controller/history.h"
#include "control/controller/origin_table.h"
#include "control/controller/registered.h"
#include "control/controller/round/compose.h"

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

/* What one router's heartbeats have said under the present configuration. */
struct router_watch {
    bool heard;       /* of its faces */
    bool informed;    /* of its registrations too, at least once */
    bool was_up;      /* at the last health_check */
    bool is_old;      /* its release does not report registrations */
    bool outdated;    /* its registrations have changed, so the next heartbeat asks for them */
    bool asked;       /* the last heartbeat did */
    uint64_t changes; /* its own count of those changes */
};

/* How much of an origin's prefix is served. */
enum origin_service { SERVES_NOTHING, SERVES_A_PART, SERVES_ALL };

/* One of the file's origins. */
struct origin_health {
    enum origin_service reported; /* by its router's last heartbeat */
    bool known;                   /* the members below have followed a report */
    enum origin_service service;
    bool held;
    uint64_t failed_at, held_until;
};

struct reloads {
    bool wanted;
    uint64_t succeeded, failed;
    json_t *result; /* of the last; if NULL, see `error` */
    struct error error;
    json_t *needs_restart; /* the keys that differ from those at the start; NULL for none */
    struct controller_config *config; /* of the last that succeeded */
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
    const struct controller_config *first_config; /* for the keys that need a restart */
    const struct topology *topology;
    const struct trial_simulator *simulator;
    struct event_base *base;
    struct evdns_base *dns;
    SSL_CTX *tls;
    struct service *service;
    struct socket_path default_path;
    struct metrics_server *metrics;
    struct allow_list *metrics_allow;
    uint64_t metrics_refused, started_at;
    struct reloads reloads;

    struct agent *agents;     /* by node */
    struct link_state *links; /* by link */
    bool *down;               /* by link */
    struct distances *live, *whole;
    struct router_watch *watches;        /* by node */
    struct registered *registered;       /* by node */
    struct origin_health *origin_health; /* by origin of the file */
    struct origin_table *origins;
    bool origins_changed;    /* since that table was made */
    bool has_chosen_origins; /* it follows from heartbeats, so the next keeps to its choices */
    struct event *recheck;   /* runs health_check once the pending events are handled */
    bool faces_changed;
    bool all_heard;     /* every router has answered or failed since the start or a reload */
    bool settled;       /* routes have been found since then; until they are, nothing is pushed */
    uint64_t settle_by; /* when routes stop waiting for all_heard; 0 for never */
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
    struct auto_select *selection; /* NULL until `auto` first runs; a job's while it plans */
    json_t *auto_status;           /* as of the last round; NULL under other strategies */
    json_t *later_figures;         /* of the last round that was not worth a push; may be NULL */
    uint64_t later_figures_of;     /* the era in force then, by its first epoch */
    struct embedder *embedder;     /* a pointer, since controller_document updates it */
    uint64_t rounds, failed_rounds;
    uint64_t planning_time, last_planning_time;
    char trouble[sizeof((struct error *)0)->text]; /* why the last round failed; else empty */
    struct dry_run dry_run;
};

void controller_set_timer(struct event *timer, uint64_t delay);

/* controller.c */

/* Starts a new epoch, above `least`, and has every agent push it. */
void controller_new_epoch(struct controller *controller, uint64_t least);
/* The decision in force. */
const struct decision *controller_decision(struct controller *controller);

/* Makes anew all that follows from a configuration, agents too, and frees nothing of the last
 * one's. Call controller_close_network even if it fails. */
bool controller_open_network(struct controller *controller, const struct controller_config *config,
                             struct error *error);
void controller_close_network(struct controller *controller);

/* health.c */

/* Takes in a heartbeat's result. */
bool health_hear(struct agent *agent, json_t *result, struct error *error);

/* Whether a router's next heartbeat should not wait for its time. */
bool health_is_due(const struct agent *agent);

/* A row of the `faces` of the heartbeat that is being taken in, or NULL. */
json_t *health_face_named(const struct agent *agent, json_t *faces, const char *name);

/* The callback of `recheck`: finds the links and origins that are down, and starts an epoch if the
 * routes change. */
void health_check(int fd, short what, void *context);

static inline struct link_end *link_end_at(const struct controller *controller, uint32_t node,
                                           uint32_t link)
{
    return &controller->links[link].ends[controller->topology->links[link].ends[1] == node];
}

/* origins.c */

/* The arguments of a router's next heartbeat; NULL for none. */
json_t *origins_question(struct agent *agent);

/* The part of health_hear that concerns origins. */
bool origins_hear(struct agent *agent, json_t *result, struct error *error);

/* Forgets the registrations of routers that have long been out of reach. */
void origins_expire(struct controller *controller);

/* Takes over what the last configuration knew of the origins at one router, which was its `node`.
 */
void origins_take_over(struct agent *agent, const struct controller *old, uint32_t node);

/* Returns a new table of the origins as they are now. `last` may be NULL. */
struct origin_table *origins_tabulate(struct controller *controller,
                                      const struct origin_table *last, struct error *error);

/* rounds.c */

bool rounds_start(struct controller *controller, struct error *error);

/* Returns false if a planner is still at work; nothing that it reads may then be freed. */
bool rounds_stop(struct controller *controller);

/* Starts a round or a dry run if one is wanted and none is under way, or goes on with one whose
 * reports have all come. */
void rounds_go_on(struct controller *controller);

/* Wants a round at once, if plans depend on the network, and has its plan pushed. */
void rounds_plan_again(struct controller *controller);

/* Drops a round or dry run that began under the last configuration, and follows a new interval. No
 * planner may be at work. */
void rounds_follow_config(struct controller *controller, const struct controller_config *last);

/* Forgets what earlier rounds have learnt, and wants a round at once. No planner may be at work. */
void rounds_start_afresh(struct controller *controller);

/* reload.c */

/* Reloads the file if that is wanted, unless a planner is at work: the planner reads the
 * configuration, and shares with the reader of maps a library that is not thread-safe. */
void reload_go_on(struct controller *controller);

void reloads_free(struct reloads *reloads);

/* operations.c */

service_answer_fn controller_answer;

/* The result of `control.status`; NULL when out of memory. */
json_t *controller_status(struct controller *controller);

/* metrics.c */

/* Listens on `management.metrics`, if the file has it. */
bool controller_serve_metrics(struct controller *controller, struct error *error);
