/* What the files of the NFD front share. */
#pragma once

#include "dataplane/mgmt/nfd/nfd.h"
#include "dataplane/mgmt/nfd/parameters.h"
#include "dataplane/router/cache.h"
#include "dataplane/router/faces.h"
#include "dataplane/router/routes.h"
#include "dataplane/router/strategies.h"
#include "ndn/encode.h"

enum nfd_status {
    STATUS_LATER = 0, /* the verb has kept the request, and will answer it itself */
    STATUS_AGAIN = 1, /* the verb has done a slice, and goes on at its face's next turn */
    STATUS_OK = 200,
    STATUS_MALFORMED = 400,
    STATUS_FORBIDDEN = 403,
    STATUS_NOT_FOUND = 404,
    STATUS_UNSUPPORTED = 406,
    STATUS_CONFLICT = 409,
    STATUS_NO_FACE = 410,
    STATUS_TOO_LONG = 414,
    STATUS_FAILED = 500,
    STATUS_UNKNOWN_VERB = 501,
    STATUS_BUSY = 503,
    STATUS_NO_CONNECTION = 504,
};

enum { WAITING_LIMIT = 256, EVENT_LIMIT = 256 };

/* A request that is answered later. */
struct waiting {
    struct local_request *request; /* NULL where the place is free */
    uint64_t wanted;               /* the face that connects, or the event's number */
    uint64_t deadline;
};

/* What is noted of the face in one slot of the router's table. */
struct face_slot {
    struct dataset *gathering; /* its dataset that is not whole yet */
    uint64_t dataset_bytes;    /* of those that are kept for it */
    uint32_t charged, owner;   /* this face was made, or made to last, at the wish of that one */
};

struct nfd {
    struct router *router;
    struct event *timer;
    struct face_slot *slots;
    struct waiting connecting[WAITING_LIMIT];
    TAILQ_HEAD(, dataset) datasets; /* that are kept, the oldest first */
    uint64_t dataset_bytes;
    unsigned large_datasets;    /* that are growing */
    uint64_t version;           /* of the last dataset */
    struct face_events *events; /* NULL until somebody subscribes */
    uint64_t events_published;  /* before this subscription */
    uint64_t requests_dropped;
};

static inline struct face_slot *nfd_slot(const struct nfd *nfd, uint32_t face)
{
    return &nfd->slots[face % router_face_slots(nfd->router)];
}

/* How far a dataset has got, for its `fill` to go on from. It starts as zeros. */
struct listing {
    uint64_t cursor, rebuilds; /* dataset_next_row's; else the first is free for any use */
    bool table_done;
    bool has_last;
    size_t last_size;
    uint8_t last[PACKET_SIZE_LIMIT]; /* a name */
};

struct face_uris {
    struct address_text remote, local;
};

/* One Interest on its way through a verb. */
enum { STRATEGY_NAME_ROOM = 128 + STRATEGY_PARAMETER_LIMIT * (2 + sizeof(struct parameter_text)) };

struct call {
    struct nfd *nfd;
    struct router *router;
    struct local_request *request;        /* a verb that keeps it sets this to NULL */
    struct cursor rest;                   /* the name's components after the verb */
    struct parameters given;              /* of a command */
    struct parameters result;             /* a command's response has them, if any is present */
    struct face_uris uris;                /* for `result` to borrow */
    uint8_t strategy[STRATEGY_NAME_ROOM]; /* likewise */
    struct dataset *dataset;              /* that is being filled */
    struct listing *listing;              /* likewise */
    struct error error;                   /* the StatusText, unless the status is STATUS_OK */
};

typedef enum nfd_status verb_fn(struct call *call);

#define refuse(call, status, ...) (error_set(&(call)->error, ERROR_INPUT, __VA_ARGS__), status)

verb_fn nfd_rib_register, nfd_rib_unregister, nfd_rib_list, nfd_fib_list;
verb_fn nfd_face_create, nfd_face_update, nfd_face_destroy;
verb_fn nfd_face_list, nfd_face_query, nfd_channel_list, nfd_face_events;
verb_fn nfd_cs_config, nfd_cs_erase, nfd_cs_info, nfd_general_status;
verb_fn nfd_strategy_set, nfd_strategy_unset, nfd_strategy_list;

/* The face that a command names; that of its sender where it names none. NULL where it is gone. */
struct face *nfd_named_face(const struct call *call);

/* Whether an answer could still reach a face. */
bool nfd_face_listens(const struct nfd *nfd, uint32_t face);

/* The faces that are charged to one face, or with 0 to any. */
uint32_t nfd_count_faces(const struct nfd *nfd, uint32_t owner);

/* Sends Data to whoever sent the Interest, fresh for a second. */
void nfd_send(struct nfd *nfd, const struct packet *interest, struct data_parts parts);

/* Sends a command's ControlResponse. */
void nfd_respond(struct call *call, enum nfd_status status);

/* Keeps the call's request in a free place of WAITING_LIMIT, within its face's share. */
enum nfd_status nfd_wait(struct call *call, struct waiting *places, uint64_t wanted,
                         uint64_t deadline);

/* Answers a dataset's Interest: with a new version that `fill` makes, or, if its name has a version
 * after `arguments` more components, from that one. `fill` returns STATUS_AGAIN until it is done.
 */
enum nfd_status dataset_answer(struct call *call, verb_fn *fill, size_t arguments);

/* For `fill`. It asks before it looks at each row whether its slice goes on. */
bool dataset_goes_on(struct call *call);
void dataset_add(struct call *call, const uint8_t *start, const uint8_t *end);

/* Walks a table across slices. If the order of its rows has changed, the dataset is emptied and the
 * walk starts again, so it must be the first that `fill` adds rows from.
 *
 * That order follows the hashes of the names. An application that saw its own names in it could
 * keep only those that collide, and so slow every search. List those in another order. */
const struct name_row *dataset_next_row(struct call *call, const struct name_table *table);

/* Frees the dataset that is not whole yet in a face's slot. */
void dataset_abandon(struct nfd *nfd, uint32_t face);

/* These do what is due, and return whether they have more to wait for. At UINT64_MAX they free all.
 */
bool datasets_tend(struct nfd *nfd, uint64_t now);
bool connecting_tend(struct nfd *nfd, uint64_t now);
bool face_events_tend(struct nfd *nfd, uint64_t now);

/* A face as NFD describes one. */
enum { FACE_FLAG_LOCAL_FIELDS = 1, FACE_FLAG_RELIABILITY = 2, FACE_FLAG_MARKING = 4 };
enum { FACE_TRAITS_ROOM = 400 };

struct face_uris nfd_face_uris(const struct router *router, const struct face *face);
struct address_text nfd_uri(const struct address *address);

/* Where a port takes UDP; of no kind if it does not. */
struct address nfd_port_address(const struct router *router, uint32_t port,
                                enum ip_version version);

/* Between NFD's numbers and enum persistency, either way. */
static inline uint64_t swap_persistency(uint64_t persistency)
{
    return persistency < FACE_PERMANENT ? !persistency : persistency;
}

static inline uint64_t nfd_face_flags(const struct face *face)
{
    return face->congestion.marking ? FACE_FLAG_MARKING : 0;
}

/* Writes the elements from FaceId to LinkType; ExpirationPeriod too, unless `now` is 0. */
uint8_t *nfd_write_traits(uint8_t *out, const struct router *router, const struct face *face,
                          uint64_t now);

/* Writes the six counts of packets. */
uint8_t *nfd_write_traffic(uint8_t *out, const struct traffic *traffic);
