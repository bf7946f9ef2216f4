/* Moving producers and their consumers, and the calls between the files that play them. Private to
 * those files; state.h has what the rest of the simulator calls.
 *
 * A device hangs off its router by a link with no delay. When it leaves, the router is not told. */
#pragma once

#include "dataplane/mobility/mobility.h"
#include "tools/gen/registration.h"
#include "tools/sim/state.h"

/* One Interest of a stream. */
struct request_out {
    struct event timer;
    struct mobile_device *device;
    uint64_t number, first_asked, last_asked;
    uint32_t tries;
    bool open;
};

/* A device's face at one router. */
struct dock {
    struct sim_port port;
    struct mobile_device *device;
    struct dock *next;
};

struct device_event {
    struct event event;
    struct mobile_device *device;
};

struct mobile_device {
    struct device_event mover, asker;
    uint64_t started;
    struct mobile_device *other;
    uint32_t node;
    struct dock *docks, *dock; /* the latter NULL between two routers */

    /* As a producer; one with no name only consumes. */
    struct registration registration;
    uint64_t registration_timer; /* the earliest that is scheduled; else 0 */
    uint32_t moves;
    uint64_t moved_at;
    bool reachable, in_hand_off;

    /* As a consumer. */
    struct request_out *requests; /* a ring; NULL for one that only produces */
    uint64_t asked;
    uint32_t nonce, far_node, far_from, far_hops; /* the last three remember one distance */
};

struct stretch {
    double sum;
    uint64_t count;
};

struct mobile {
    struct event tick;
    const struct mobile_settings *settings;
    struct random random;
    EVP_PKEY *key; /* which all producers share */
    struct mobility_agent *agents;
    struct mobile_device *devices;
    uint32_t device_count, ring_size;
    uint32_t *itinerary;
    uint32_t *queue, *hops; /* for mobile_search */
    bool *seen;
    struct event *spare_timers;
    uint64_t busy; /* streams that go on, and Interests that are out */

    uint64_t interests, lost, unanswered, control_packets;
    uint64_t hand_offs, completed, delay_sum, longest_delay;
    struct stretch *stretches; /* by the producer's moves so far */
};

/* mobile_agents.c */

bool agents_start(struct sim *sim);
void agents_destroy(struct sim *sim);

/* mobile_devices.c */

/* Sends a packet to the device's router, if it has one. */
void device_send(struct sim *sim, struct mobile_device *device, const struct link_header *header,
                 const uint8_t *wire, size_t size, struct provenance provenance);

/* Queues the routers within `radius` links of one, nearest first, and returns their number. Their
 * distances are in `hops`, by place in the queue. */
uint32_t mobile_search(struct sim *sim, uint32_t from, uint32_t radius);

/* mobile_streams.c */

bool stream_start(struct sim *sim, struct mobile_device *consumer);

/* Asks at once for all that is missing. */
void stream_resume(struct sim *sim, struct mobile_device *consumer);
void stream_answer(struct sim *sim, struct mobile_device *producer, const struct packet *interest);
void stream_receive(struct sim *sim, struct mobile_device *consumer, const struct packet *data,
                    struct provenance provenance);
