/* The forwarding engine of one worker: packets and the time go in, packets come out.
 *
 * It reads no clock, makes no system call and allocates nothing after engine_create, so the same
 * code runs under DPDK, behind kernel sockets and in the simulator. One thread an engine. Times
 * must not go backwards. */
#pragma once

#include "dataplane/engine/counters.h"
#include "dataplane/engine/tables.h"
#include "dataplane/face/link_service.h"
#include "lookup/sketch/heavy_hitters.h"

enum { ENGINE_BURST = 64, PEER_MESSAGE_LIMIT = 1152 };

#define LIFETIME_LIMIT (3600 * SECOND) /* a longer InterestLifetime is held for this long */

/* The packets that are for the router itself. They meet no table. */
enum report_kind {
    REPORT_REQUEST,      /* a local face's Interest for /localhost/nfd */
    REPORT_PEER_MESSAGE, /* Data whose content is a struct peer_message's */
    REPORT_UPDATE,       /* an Interest for the mobility agent, of at most UPDATE_SIZE_LIMIT */
    REPORT_KINDS,
};

struct engine_driver {
    send_fn *send;
    /* Passes a packet to another worker's engine_accept; never called with one worker. The driver
     * may take its buffer, as for `spent`. A `wire` that lies outside the buffer, or has none,
     * lasts only for the call, and has at most FRAME_SIZE_LIMIT bytes. */
    void (*hand_off)(void *context, uint32_t worker, struct packet *packet);
    /* Optional: whether that worker has room to spare. */
    bool (*has_room)(void *context, uint32_t worker);
    /* Takes a copy of such a packet; false if too many wait. It may not call the engine. */
    bool (*report)(void *context, enum report_kind kind, const struct packet *packet);
    unsigned reports; /* a bit for each kind that it takes */
    void *context;
};

struct engine_options {
    struct tables *tables;
    struct engine_driver driver;
    uint32_t worker;
    struct capacity cache; /* of this shard, as is `pit` */
    const struct eviction_policy *eviction;
    uint32_t pit;        /* places */
    uint32_t reassembly; /* packets that can be in pieces at once */
    uint32_t unverified; /* bytes that can wait for engine_verify_next: a power of two, or 0 */
    uint64_t seed;       /* of nonces and the policies' choices */
    const struct memory_source *memory;
    const struct memory_source *packet_memory; /* for stored packets; NULL means `memory` */
};

struct engine;

/* Create all of a router's engines before any runs. */
struct engine *engine_create(const struct engine_options *options, struct error *error);
void engine_destroy(struct engine *engine);

/* For drivers in real time, before any packet. A first touch of a huge page can stall a virtual
 * machine for longer than a retransmission is held back, so that Interests fail to aggregate. */
void engine_warm(struct engine *engine);

/* Takes at most ENGINE_BURST frames, each with `wire`, `size`, `buffer`, `face` and `sender` set,
 * and may change their bytes. Afterwards the driver frees each `buffer` that is not NULL. */
void engine_receive(struct engine *engine, struct packet *packets, size_t count, uint64_t now);

/* The same for packets that another engine handed off. */
void engine_accept(struct engine *engine, struct packet *packets, size_t count, uint64_t now);

/* Does a bounded amount of the work that no packet sets off: it expires entries, reroutes Interests
 * whose face went down, forgets those of faces that ended, and brings the store in line with a new
 * policy. Returns whether more is due now. Until it is called, expired entries hold their places
 * and their nonces are not yet dead, and CanBePrefix Interests and their Data may wait. */
bool engine_advance(struct engine *engine, uint64_t now);

/* Whether packets wait for room at another worker. Nothing tells when there is some, so call
 * engine_advance again soon. */
bool engine_awaits_room(const struct engine *engine);

/* When engine_advance should next run, for a strategy's timer or for a silent detour to fall back
 * on time; else UINT64_MAX. */
uint64_t engine_next_timeout(const struct engine *engine);

/* What routers say to their peers, unread by the engine. */
struct peer_message {
    uint32_t face; /* that it came in on, or 0 */
    uint16_t size;
    uint8_t bytes[PEER_MESSAGE_LIMIT];
};

/* Sends a message to every peer but the one that it came from. */
void engine_send_message(struct engine *engine, const struct peer_message *message);

/* Has `is_genuine` judge the oldest Data that waits to be verified; false if none does. One other
 * thread may call. The engine acts on the verdict in engine_advance. */
typedef bool verify_fn(void *context, struct name name, const uint8_t *wire, size_t size);
bool engine_verify_next(struct engine *engine, verify_fn *is_genuine, void *context);

/* Sends Data to the face of an Interest that was a REPORT_REQUEST, with its token. */
void engine_answer(struct engine *engine, const struct packet *interest, const uint8_t *data,
                   size_t size);

/* For the engine's own thread. */
struct store *engine_store(struct engine *engine);
struct drop_counts *engine_drops(struct engine *engine);
struct link_service *engine_link_service(struct engine *engine);

/* The engine's copy. The driver may change `send` there at any time, even from within `send`. */
struct engine_driver *engine_driver(struct engine *engine);

/* The Interests from faces that are not peers, by object and aged up to `now`. They are counted
 * while there is a policy or the strategy waits for one, at present one in *stride. */
const struct heavy_hitters *engine_demand(struct engine *engine, uint64_t now, uint32_t *stride);

/* Add this engine's counts to a total. Any thread may call. */
void engine_count(const struct engine *engine, struct counters *total);

/* The counts go on from those of earlier faces in the same slot (id & face_mask). */
void engine_count_face(const struct engine *engine, uint32_t face, struct traffic *total);

/* The places of this engine's PIT that are charged to a face. Any thread may call. */
uint32_t engine_pit_places(const struct engine *engine, uint32_t face);
