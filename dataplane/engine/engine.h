/* The forwarding engine of one worker: packets and the time go in, packets come out.
 *
 * It reads no clock, makes no system call and allocates nothing after engine_create, so the same
 * code runs under DPDK, behind kernel sockets and in the simulator. The code that feeds an engine
 * is its driver. Each engine belongs to one thread. Times must not go backwards. */
#pragma once

#include "dataplane/engine/counters.h"
#include "dataplane/engine/disk_link.h"
#include "dataplane/engine/tables.h"
#include "dataplane/face/link_service.h"
#include "lookup/sketch/request_sample.h"

enum { ENGINE_BURST = 64, PEER_MESSAGE_LIMIT = 1152 };

#define LIFETIME_LIMIT (3600 * SECOND) /* a longer InterestLifetime is held for this long */

#define LOCALHOP_NFD "\010\010localhop\010\003nfd" /* for NAME_LITERAL */

/* Packets that are addressed to the router itself. The engine reports them to its driver. */
enum report_kind {
    REPORT_REQUEST,      /* an Interest for /localhost/nfd or /localhop/nfd/rib */
    REPORT_PEER_MESSAGE, /* Data whose content is a struct peer_message's */
    REPORT_UPDATE,       /* an Interest for the mobility agent, of at most UPDATE_SIZE_LIMIT */
    /* For self-learning. */
    REPORT_ANNOUNCEMENT, /* a prefix announcement that came with Data; it is not yet verified */
    REPORT_DISCOVERY,    /* Data for engine_answer_discovery; its `face` is the downstream */
    REPORT_BROKEN_ROUTE, /* an Interest that its `face` could not route */
    REPORT_OWN,          /* a packet for the router's own face; its transport reports it */
    REPORT_KINDS,
};

struct engine_driver {
    send_fn *send;
    /* Passes a packet to another worker's engine_accept; never called with one worker. The driver
     * may take its buffer, as it may take that of `spent` in struct outgoing. A `wire` that lies
     * outside the buffer, or has none, lasts only for the call, and has at most FRAME_SIZE_LIMIT
     * bytes. */
    void (*hand_off)(void *context, uint32_t worker, struct packet *packet);
    /* Optional: whether that worker has room to spare. */
    bool (*has_room)(void *context, uint32_t worker);
    /* Copies a packet that is for the router itself; false if too many wait. It must not call the
     * engine. */
    bool (*report)(void *context, enum report_kind kind, const struct packet *packet);
    unsigned reports; /* a bit for each report_kind that `report` accepts */
    void *context;
};

struct engine_options {
    struct tables *tables;
    struct engine_driver driver;
    uint32_t worker;
    struct capacity cache; /* this worker's share, as is `pit` */
    const struct eviction_policy *eviction;
    uint32_t pit;           /* capacity in places; see lookup/pit.h */
    uint32_t reassembly;    /* packets that can be in reassembly at once */
    uint32_t unverified;    /* bytes that can wait for engine_verify_next: a power of two, or 0 */
    uint64_t seed;          /* of nonces and the policies' choices */
    struct disk_link *disk; /* NULL without a disk; it must outlast the engine */
    const struct memory_source *memory;
    const struct memory_source *packet_memory; /* for stored packets; NULL means `memory` */
};

struct upstream_health {
    uint32_t face;
    uint64_t rtt; /* smoothed; 0 before the first Data */
    uint64_t next_sample;
    /* Interests that the face had not answered when they expired, or long after they were sent when
     * they were asked for again. Those of a strategy that `fans_out` do not count. */
    uint64_t timeouts;
};

struct engine;

/* Create all of a router's engines before any runs. */
struct engine *engine_create(const struct engine_options *options, struct error *error);
void engine_destroy(struct engine *engine);

/* Touches the PIT's memory; real-time drivers call it before any packet. The first touch of a huge
 * page can stall a virtual machine for longer than retransmissions are suppressed, so that
 * Interests would fail to aggregate. */
void engine_warm(struct engine *engine);

/* Takes at most ENGINE_BURST frames, each with `wire`, `size`, `buffer`, `face` and `sender` set,
 * and may change their bytes. Afterwards the driver frees each `buffer` that is not NULL. */
void engine_receive(struct engine *engine, struct packet *packets, size_t count, uint64_t now);

/* As engine_receive, for packets that another engine handed off. */
void engine_accept(struct engine *engine, struct packet *packets, size_t count, uint64_t now);

/* Does a bounded amount of background work: it expires entries, reroutes Interests whose face went
 * down or that have a new route, forgets those of faces that ended, takes the disk's answers, and
 * brings the store in line with a new policy or new pins. Returns whether more is due now. Until it
 * is called, expired entries hold their places and their nonces are not yet dead, and CanBePrefix
 * Interests and their Data may wait. */
bool engine_advance(struct engine *engine, uint64_t now);

/* Whether packets wait for room at another worker. Nothing signals when room appears, so call
 * engine_advance again soon. */
bool engine_awaits_room(const struct engine *engine);

/* When engine_advance should next run, for a strategy's timer, a frame that awaits its Ack, or a
 * silent detour or a late disk to fall back on time; else UINT64_MAX. */
uint64_t engine_next_timeout(const struct engine *engine);

/* A message between peer routers. The engine carries it without reading it. */
struct peer_message {
    uint32_t face; /* the face that it came in on, or 0 */
    uint16_t size;
    uint8_t bytes[PEER_MESSAGE_LIMIT];
};

/* Sends a message to every peer but the one that it came from. */
void engine_send_message(struct engine *engine, const struct peer_message *message);

/* Calls `is_genuine` on the oldest Data that waits to be verified; false if none waits. One thread
 * besides the engine's may call this. The engine acts on the verdict in engine_advance. */
typedef bool verify_fn(void *context, struct name name, const uint8_t *wire, size_t size);
bool engine_verify_next(struct engine *engine, verify_fn *is_genuine, void *context);

/* Sends Data to the face of an Interest that was a REPORT_REQUEST, with its token. */
void engine_answer(struct engine *engine, const struct packet *interest, const uint8_t *data,
                   size_t size);

/* Sends the router's own Interest, decoded and hashed and at its name's worker, to the face in its
 * NextHopFaceId. The cache neither answers it nor keeps its Data, since that face is not trusted.
 */
void engine_ask_face(struct engine *engine, struct packet *interest);

/* Sends on the Data of a REPORT_DISCOVERY, with a prefix announcement unless that is empty. */
void engine_answer_discovery(struct engine *engine, const struct packet *data,
                             struct cursor announcement);

/* Has the engine cache all Data under a prefix, whatever its strategy says, until the next call.
 * The engine borrows the prefix. One whose `bytes` are NULL ends this. */
void engine_prefetch(struct engine *engine, struct name prefix);

/* Call engine_note_erase at each page of an erase, and engine_erase to remove a stored packet from
 * memory and from the disk. */
void engine_note_erase(struct engine *engine);
void engine_erase(struct engine *engine, struct stored *stored);

/* Whether the store has been brought in line with the pins and quotas in force. */
bool engine_follows_rules(struct engine *engine);

/* These load a saved cache. engine_restore stores an item and marks it as saved, unless Data of its
 * name has arrived since engine_begin_restoring. The engine notes such Data in
 * `arrivals`, which is engine_arrivals_size() zeroed bytes that it borrows until the end. */
enum restoring { RESTORE_IF_ABSENT, RESTORE_OVER_RESTORED };
size_t engine_arrivals_size(void);
void engine_begin_restoring(struct engine *engine, uint64_t *arrivals);
void engine_restore(struct engine *engine, const struct store_item *item, enum restoring how);
void engine_end_restoring(struct engine *engine);

/* For the engine's own thread. */
uint64_t engine_now(const struct engine *engine); /* the time of the latest call */
struct store *engine_store(struct engine *engine);
struct drop_counts *engine_drops(struct engine *engine);
struct link_service *engine_link_service(struct engine *engine);

/* Returns the engine's copy of its driver. The driver may change `send` in it at any time, even
 * from within `send`. */
struct engine_driver *engine_driver(struct engine *engine);

/* Returns request counts by object, aged up to `now`, for faces that are not peers. The engine
 * counts only while it has a controller's policy, or the admission policy `needs_demand`. It
 * currently samples one packet in *stride. */
const struct heavy_hitters *engine_demand(struct engine *engine, uint64_t now, uint32_t *stride);

/* The log of the sampled names. The engine adds to it while its policy has `sample_one_in`. */
struct request_sample *engine_sample(struct engine *engine);

/* Add this engine's counts to a total. Any thread may call. */
void engine_count(const struct engine *engine, struct counters *total);

/* Adds a face's traffic to *total, including that of earlier faces in its slot (id & face_mask). */
void engine_count_face(const struct engine *engine, uint32_t face, struct traffic *total);

/* How a face has been answering this engine's Interests. Any thread may call. */
struct upstream_health engine_upstream_health(const struct engine *engine, uint32_t face);

/* The places of this engine's PIT that are charged to a face. Any thread may call. */
uint32_t engine_pit_places(const struct engine *engine, uint32_t face);
