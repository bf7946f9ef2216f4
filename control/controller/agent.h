/* An agent is the controller's side of its talk with one router. It goes at that router's pace, so
 * a slow router delays no other. Private to this folder. */
#pragma once

#include "control/controller/base.h"
#include "control/controller/connection.h"
#include "control/controller/round/decision.h"

struct controller;

/* The pushes that were sent to a router, whether or not it took them. */
struct push_counts {
    uint64_t whole, changes;
    uint64_t bytes; /* of their requests */
};

/* The controller's state for one router. */
struct agent {
    struct controller *controller;
    uint32_t node;
    struct connection connection;
    struct event *timer; /* set it to 0 to have the agent do what is due */
    enum agent_task { TASK_NONE, TASK_HEARTBEAT, TASK_PUSH, TASK_CHANGE, TASK_DEMAND } task;
    enum agent_state { AGENT_UNHEARD, AGENT_UP, AGENT_LOST } state;
    struct dictionary faces; /* the names of the router's faces */
    uint64_t heard_at;

    uint64_t epoch;       /* the epoch (policy version) in force at the router */
    uint64_t given;       /* the last epoch that it accepted from this controller */
    uint64_t offered;     /* the last epoch sent to it */
    uint64_t offer_after; /* the time before which a refused epoch is not offered again */
    uint64_t refused; /* the last epoch whose whole policy it refused; it then gets only routes */
    uint64_t routes_refused; /* the last whose routes it refused too; it then gets the file's */
    struct error refusal;

    bool is_of_first_release; /* 9b01a6e, which takes no changes; its heartbeat says so */
    uint64_t checksum;        /* of the policy in force, by the last heartbeat; else 0 */
    struct base *base;        /* of the last policy that it accepted; may be NULL */
    struct base *next_base;   /* of the policy that is on its way; may be NULL */
    bool change_was_refused;  /* so the next push is whole */
    struct error change_refusal;
    struct push_counts pushes;

    char warning[512]; /* the router's warning about its last policy; else empty */
    bool wants_demand, wants_sample;
    uint64_t sample_since; /* by the router's clock */
    char *report;          /* its last reply to `demand`, unparsed */
    char trouble[512];     /* why it is lost, or what it refused; else empty */
};

/* documents.c */

/* A router's policy under a decision and the present topology, as a new object. */
json_t *controller_document(const struct controller *controller, const struct decision *decision,
                            uint64_t epoch, uint32_t node, struct error *error);

/* How much of its policy a router is offered. */
enum offer {
    OFFER_ALL,
    OFFER_ROUTES,       /* nothing that concerns its cache */
    OFFER_FILES_ROUTES, /* nor any route to a registered prefix */
};

/* A request that brings a router to the latest epoch. */
struct push {
    enum agent_task task; /* TASK_PUSH for a whole policy, or TASK_CHANGE */
    json_t *document;
    struct base *base; /* of the new policy; NULL for a router that takes no changes */
};

/* Writes the policy of controller_document, or a change that leads to it if the router can take one
 * and it is shorter. On success the caller owns the document and the base. */
bool controller_write_push(const struct agent *agent, enum offer offer, struct push *push,
                           struct error *error);

/* Removes the keys that a router of release 9b01a6e would refuse as unknown. */
void document_fit_first_release(json_t *document);

/* agent.c */

bool controller_start_agents(struct controller *controller, struct error *error);
void controller_stop_agents(struct controller *controller);

/* Whether the router has accepted the whole policy of the latest epoch. */
bool agent_is_in_step(const struct agent *agent);

/* Has an agent that has just been started go on with the talk of the same router's agent under the
 * last configuration. That one is left with nothing but its timer. The time since `paused_at`
 * does not count against the router. */
void agent_take_over(struct agent *agent, struct agent *old, uint64_t paused_at);
