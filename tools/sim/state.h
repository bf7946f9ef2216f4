/* A running simulation, and the calls between its parts. Private to this folder, and to the lab,
 * which puts real routers between the same clients and origins.
 *
 * Anything new that acts in time, such as a controller or a moving producer, is a struct event
 * given to sim_schedule; anything that crosses a link is a frame given to port_send. */
#pragma once

#include "dataplane/digests/exchange.h"
#include "tools/report/histogram.h"
#include "tools/sim/events.h"
#include "tools/sim/scenario/names.h"
#include "tools/sim/sim.h"

/* What the measurements know of a packet. It travels beside the bytes, unseen by any router, and
 * passes from a packet to those that it causes. */
struct provenance {
    uint64_t payload; /* the bytes of content that Data stands for; see sim_payload */
    uint32_t hops;    /* links that Data has crossed */
    bool counted;     /* caused by a request after the warm-up */
    bool from_cache;
    bool message; /* a digest message, not content */
};

struct frame {
    struct event event;
    struct sim_port *from, *to; /* a host is NULL */
    struct provenance provenance;
    uint32_t link_epoch;
    uint16_t size;
    uint8_t pool;
    uint8_t report; /* an enum report_kind, for learning.c */
    uint8_t wire[];
};

enum port_kind { PORT_LINK, PORT_CLIENTS, PORT_ORIGIN, PORT_MOBILE };

/* A router's face, with the outgoing half of its link. */
struct sim_port {
    struct face face;
    enum port_kind kind;
    struct sim_router *router;
    struct sim_port *far;
    struct sim_link *link;
    uint64_t bytes; /* sent for requests after the warm-up */

    /* These are used only if the link has a bandwidth. */
    uint64_t busy_until;
    uint64_t *starts; /* a ring: when each of the last `queue` packets starts to leave */
    uint32_t next_start;
};

struct sim_link {
    struct topology_link properties; /* with the scenario's defaults */
    struct sim_port *ports[2];
    uint32_t outages;  /* outages in force, of the link or of the routers at its ends */
    uint32_t silences; /* likewise, of the silent ones */
    uint32_t epoch;    /* counts failures, which lose what is on the link */
    uint64_t packets, drops;
    double content; /* bytes, both ways */
};

/* Totals for the counted requests that entered at one router, or at all routers. Bytes are of
 * content. */
struct sim_tally {
    uint64_t requests, unanswered, hits, retransmissions;
    uint64_t segments, segment_hops;
    double bytes, hit_bytes;
    double footprint, direct_footprint; /* bytes times links: as travelled, and from the origin */
    double stretch, latency;            /* sums, over segments and over answered requests */
};

/* The engines' counters of cooperation that are reported, under the same names. */
// clang-format off
#define COOPERATION_COUNTS(X) \
    X(detours) X(detour_hits) X(false_hits) X(detour_timeouts) \
    X(pulled_down) X(pushed_back) X(push_backs_kept) X(push_backs_cut)
// clang-format on
#define COUNT_FIELD(name) uint64_t name;

struct router_counts {
    uint64_t hits, misses, evictions, pit_drops, forwarded;
    COOPERATION_COUNTS(COUNT_FIELD)
};

struct sim_router {
    struct event timeout; /* fires when the router's oldest detour, or a strategy's timer, is due */
    bool timeout_set;
    struct engine *engine;
    struct exchange *exchange; /* NULL where the strategy needs no digests */
    uint64_t next_advance;
    uint32_t outages; /* in force, silent or not */
    struct sim_port clients, origin;
    struct sim_port *ports; /* in the order of the node's links */
    struct sim_tally tally;
    uint64_t origin_requests, origin_bytes, control_bytes;
    struct router_counts earlier; /* what earlier engines counted, less the warm-up */
    struct tables tables;
};

enum { FRAME_POOLS = 8 };

struct sim {
    const struct experiment *experiment;
    const struct scenario *scenario;
    const struct topology *topology;
    struct variant variant;
    struct sim_layout layout;
    struct sim_watcher watcher;
    struct arena arena;
    struct error *error;
    bool stopped, failed, clients_done;

    struct events events;
    struct event peers_tick;
    struct sim_router *routers; /* by node */
    struct sim_link *links;
    struct routing *routing;
    struct learned_route **learned;    /* lists, by node and origin; NULL without self-learning */
    struct sim_controller *controller; /* NULL where the strategy needs none */
    struct clients *clients;
    struct mobile *mobile; /* NULL where no producer moves */
    struct demand *demand;
    struct table_memory *memory;
    struct event *spare_frames[FRAME_POOLS];
    struct provenance cause;     /* of the packet that an engine is processing */
    struct sim_router *receiver; /* the router that is processing a frame */
    struct random loss;
    uint64_t timeout, longest_round_trip; /* the round trip is to an origin, on an idle network */
    bool links_are_ideal;                 /* none has a bandwidth or loses packets */

    bool counting;
    uint64_t counting_since;
    uint64_t hops, lost, queue_drops, failure_drops;
    uint64_t routes_learned, routes_forgotten;
    double footprint;
    struct histogram latencies;
};

/* Ends the run with the error that was just filled. */
static inline void sim_fail(struct sim *sim)
{
    sim->stopped = sim->failed = true;
}

/* Virtual time serves as the wall clock too. */
static inline struct exchange_time sim_exchange_time(const struct sim *sim)
{
    return (struct exchange_time){sim->events.now, sim->events.now};
}

/* For a trial. sim_open makes the network of the experiment's first run, or returns NULL.
 * sim_resume plays the requests that the trial has now. */
struct sim *sim_open(const struct experiment *experiment, struct error *error);
bool sim_resume(struct sim *sim);
void sim_destroy(struct sim *sim);

/* The bytes that Data stands for. A trial knows no sizes, so there the Interest brings its own. */
static inline uint64_t sim_payload(const struct sim *sim, struct content content,
                                   const struct provenance *interest)
{
    return sim->experiment->trial ? interest->payload
                                  : content_bytes(sim->experiment, sim->demand, content);
}

/* The delay of the link from a router to its origin. */
static inline uint64_t sim_origin_delay(const struct sim *sim, const struct sim_router *router)
{
    const struct sim_trial *trial = sim->experiment->trial;
    return trial ? trial->network->origins[trial->origin_at[router - sim->routers]].delay
                 : sim->scenario->origin_delay;
}

/* Chooses the layout and the timeout, and opens the demand. */
bool sim_prepare(struct sim *sim);

/* These two fail the run when out of memory; sim_alloc then returns NULL. */
void sim_schedule(struct sim *sim, uint64_t time, struct event *event);
void *sim_alloc(struct sim *sim, size_t size);

/* Has `apply` fire at the start and at the end of each of the scenario's outages. */
struct outage_change {
    struct event event;
    const struct outage *outage;
    bool fails;
};
bool sim_schedule_outages(struct sim *sim, void (*apply)(struct sim *, struct event *));

/* links.c */

bool links_create(struct sim *sim);

/* Returns a frame with room for `size` bytes, which `arrive` must pass to frame_free. When out of
 * memory it fails the run and returns NULL. */
struct frame *frame_new(struct sim *sim, size_t size, void (*arrive)(struct sim *, struct event *));
void frame_free(struct sim *sim, struct frame *frame);

/* Sends a frame on a port's link, and takes ownership of it. `unsent` is payload that uses
 * bandwidth but is not carried in the frame. Returns false if the queue was full. */
bool port_send(struct sim *sim, struct sim_port *port, struct frame *frame, uint64_t unsent);

/* Starts or ends one of a link's outages. */
void link_change(struct sim_link *link, bool fails);
void link_change_silently(struct sim_link *link, bool fails);

/* routers.c */

bool routers_create(struct sim *sim);
void routers_destroy(struct sim *sim);

/* The `arrive` of a frame for a router. */
void router_receive(struct sim *sim, struct event *event);

/* Lets an engine act on time that has passed, and on faces that have failed. */
void router_advance(struct sim *sim, struct sim_router *router);

/* Moves the store to the eviction policy that a new policy document brings, in no virtual time. */
bool router_change_eviction(struct sim *sim, struct sim_router *router);

/* Gives a router a new, empty engine. */
bool router_restart(struct sim *sim, struct sim_router *router);

/* A router's counts since routers_start_counting marked the end of the warm-up. */
struct router_counts router_counts(const struct sim_router *router);
void routers_start_counting(struct sim *sim);

/* peers.c */

bool peers_are_needed(const struct sim *sim);
bool peers_start(struct sim *sim);

/* Gives a router that has a new engine a new exchange, if it needs one. */
bool peers_restart(struct sim *sim, struct sim_router *router);

/* Has a router read the messages that it got. */
void peers_listen(struct sim *sim, struct sim_router *router);

/* routing.c: installs the routes, and schedules the outages. */
bool routing_start(struct sim *sim);

/* learning.c */

/* Whether the routers start without routes, and learn them. */
bool learning_is_needed(const struct sim *sim);
bool learning_start(struct sim *sim);

/* Takes one of an engine's reports for self-learning, and acts once the engine has returned. */
bool learning_post(struct sim *sim, struct sim_router *router, enum report_kind kind,
                   const struct packet *packet);
void learning_forget_all(struct sim *sim, const struct sim_router *router);

/* controller.c */

bool controller_start(struct sim *sim);
/* Refuses a map that is too large for the controller, before its routers are made. */
bool controller_check_map(struct sim *sim);
void controller_destroy(struct sim *sim);

/* Runs a round if one is due. `requests` is the number that have started so far. */
void controller_note_request(struct sim *sim, uint64_t requests);

/* Runs a round of a trial. */
bool controller_plan_trial(struct sim *sim, uint64_t half_life);

/* Tells the controller that the routes now avoid the links marked in `down`. */
void controller_reroute(struct sim *sim, const bool *down);

/* The controller's counts of rounds and its last decision, as a new object. */
json_t *controller_summary(const struct sim *sim);

/* mobile.c: these do nothing if no producer moves. */

bool mobile_start(struct sim *sim);
void mobile_destroy(struct sim *sim);

/* Gives a router that has a new engine a new mobility agent. */
bool mobile_restart(struct sim *sim, struct sim_router *router);

/* Gives an Update to the router's agent, which hears it once the engine has returned. */
bool mobile_post(struct sim *sim, struct sim_router *router, const struct packet *interest);

/* The `arrive` of a frame for a device. */
void mobile_receive(struct sim *sim, struct event *event);
bool mobile_is_busy(const struct sim *sim);

/* Adds the mobility metrics to a run's; returns false when out of memory. */
bool mobile_measure(const struct sim *sim, json_t *run);

/* origins.c: the `arrive` of a frame for an origin. */
void origin_receive(struct sim *sim, struct event *event);

/* clients.c */

bool clients_start(struct sim *sim);
/* Goes on after the last request, since the demand has more. */
bool clients_resume(struct sim *sim);
void clients_destroy(struct sim *sim);
void clients_receive(struct sim *sim, struct event *event);

/* measure.c: the finished run as JSON. */
json_t *measure_run(struct sim *sim);
void tally_sum(struct sim_tally *total, const struct sim_tally *tally);
