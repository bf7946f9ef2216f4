/* What the source files of NFD's management protocol share. A verb is the handler of one command or
 * status dataset, such as rib/register. Long work is done in slices, one at each turn of the
 * requesting face. */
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
    struct local_request *request; /* NULL if this entry is free */
    uint64_t wanted;               /* the face that connects, or the event's number */
    uint64_t deadline;
};

/* State kept for the face in one slot of the router's table. */
struct face_slot {
    struct dataset *gathering; /* the dataset that is being built for it, or NULL */
    uint64_t dataset_bytes;    /* bytes charged for its finished datasets */
    /* The face `charged` was made, or made persistent, for the face `owner`. */
    uint32_t charged, owner;
};

struct nfd {
    struct router *router;
    struct event *timer;
    struct face_slot *slots;
    struct waiting connecting[WAITING_LIMIT];
    TAILQ_HEAD(, dataset) datasets; /* the finished datasets, oldest first */
    uint64_t dataset_bytes;
    unsigned large_datasets;    /* unfinished datasets larger than one slice */
    uint64_t version;           /* of the last dataset */
    struct face_events *events; /* NULL until somebody subscribes */
    uint64_t events_published;  /* events published before the current subscription */
    uint64_t requests_dropped;

    uint32_t own_face; /* see own_face.h; 0 until it is needed */
    TAILQ_HEAD(certificate_waits, certificate_wait) certificate_waits;
    size_t certificate_wait_count;
    struct last_command *last_commands; /* of other hosts' keys; NULL before the first */
    LIST_HEAD(, kept_announcement) announcements;
    size_t announcement_count;
    struct advertiser *to_nlsr, *to_gateway; /* NULL unless configured */
    struct signer *signers;                  /* for each row of `registration.propagate` */
};

static inline struct face_slot *nfd_slot(const struct nfd *nfd, uint32_t face)
{
    return &nfd->slots[face % router_face_slots(nfd->router)];
}

/* How far a dataset has got, for its `fill` to go on from. It starts as zeros. */
struct listing {
    uint64_t cursor, rebuilds; /* dataset_next_row's state; otherwise `fill` may use `cursor` */
    bool table_done;
    bool has_last;
    size_t last_size;
    uint8_t last[PACKET_SIZE_LIMIT]; /* the last name listed, if `has_last` */
};

struct face_uris {
    struct address_text remote, local;
};

enum { STRATEGY_NAME_ROOM = 128 + STRATEGY_PARAMETER_LIMIT * (2 + sizeof(struct parameter_text)) };

/* One Interest on its way through a verb. */
struct call {
    struct nfd *nfd;
    struct router *router;
    struct local_request *request;        /* a verb that keeps it sets this to NULL */
    bool remote;                          /* it came from a face that is not local */
    struct certificate_wait *wait;        /* NULL unless it has waited for a certificate */
    struct cursor rest;                   /* the name's components after the verb */
    struct cursor parameters;             /* a command's, as they came */
    struct parameters given;              /* a command's ControlParameters */
    struct parameters result;             /* the parameters of the response, if any is present */
    struct face_uris uris;                /* storage that `result` can point into */
    uint8_t strategy[STRATEGY_NAME_ROOM]; /* likewise */
    struct dataset *dataset;              /* the dataset that is being filled */
    struct listing *listing;              /* that dataset's progress */
    struct error error;                   /* the StatusText, unless the status is STATUS_OK */
};

typedef enum nfd_status verb_fn(struct call *call);

#define refuse(call, status, ...) (error_set(&(call)->error, ERROR_INPUT, __VA_ARGS__), status)

verb_fn nfd_rib_register, nfd_rib_unregister, nfd_rib_announce, nfd_rib_list, nfd_fib_list;
verb_fn nfd_face_create, nfd_face_update, nfd_face_destroy;
verb_fn nfd_face_list, nfd_face_query, nfd_channel_list, nfd_face_events;
verb_fn nfd_cs_config, nfd_cs_erase, nfd_cs_info, nfd_general_status;
verb_fn nfd_strategy_set, nfd_strategy_unset, nfd_strategy_list;

/* Returns the face that a command's FaceId names (by default the sender's), or NULL. */
struct face *nfd_named_face(const struct call *call);

/* Whether an answer could still reach a face. */
bool nfd_face_listens(const struct nfd *nfd, uint32_t face);

/* Counts the faces that are charged to the face `owner`, or to any application if that is 0. */
uint32_t nfd_count_faces(const struct nfd *nfd, uint32_t owner);

/* Sends Data to whoever sent the Interest, fresh for a second. */
void nfd_send(struct nfd *nfd, const struct packet *interest, struct data_parts parts);

/* Sends a packet from the router's own face; see own_face_send. */
void nfd_send_own(struct nfd *nfd, uint8_t *wire, size_t size, uint32_t next_hop);

/* Serves a request that has waited for a certificate, and answers it unless it must wait on, for
 * which it returns STATUS_LATER. The caller keeps the request. */
enum nfd_status nfd_resume(struct nfd *nfd, struct local_request *request,
                           struct certificate_wait *wait);

/* Sends a command's ControlResponse. */
void nfd_respond(struct call *call, enum nfd_status status);

/* Parks the call's request in `places`, an array of WAITING_LIMIT, and returns STATUS_LATER.
 * Returns STATUS_BUSY if its face has used up its share of them. */
enum nfd_status nfd_wait(struct call *call, struct waiting *places, uint64_t wanted,
                         uint64_t deadline);

/* Answers an Interest for a status dataset. If its name has a version after `arguments` more
 * components, the answer comes from that kept version. Otherwise `fill` builds a new one, returning
 * STATUS_AGAIN until it is done. */
enum nfd_status dataset_answer(struct call *call, verb_fn *fill, size_t arguments);

/* `fill` calls this before each row. If it returns false, the slice is over. */
bool dataset_goes_on(struct call *call);
void dataset_add(struct call *call, const uint8_t *start, const uint8_t *end);

/* Returns a table's next row, or NULL, keeping its place across slices. If the order of the rows
 * has changed, the dataset is emptied and the walk starts again, so this must be the first table
 * that `fill` adds rows from.
 *
 * That order follows the hashes of the names. An application that saw its own names in it could
 * keep only those that collide, and so slow every search. List applications' names in another
 * order. */
const struct name_row *dataset_next_row(struct call *call, const struct name_table *table);

/* Frees the unfinished dataset in a face's slot, if there is one. */
void dataset_abandon(struct nfd *nfd, uint32_t face);

/* These return STATUS_OK if a request may change the routes of a prefix. With STATUS_LATER it waits
 * for a certificate, and comes again through nfd_resume. `announcement` may be NULL. */
enum nfd_status authorize_command(struct call *call, struct name prefix,
                                  const struct packet *announcement);
enum nfd_status authorize_announcement(struct call *call, const struct packet *carrier,
                                       struct name prefix);

/* Both take a packet that came to the router's own face; the first takes only Data. */
void certificates_receive(struct nfd *nfd, const struct packet *data);
void readvertise_receive(struct nfd *nfd, const struct packet *packet, uint64_t now);

/* These take a REPORT_ANNOUNCEMENT, a REPORT_DISCOVERY and a REPORT_BROKEN_ROUTE. */
verb_fn announcements_learn;
void announcements_answer(struct nfd *nfd, const struct packet *data);
void announcements_forget_route(struct nfd *nfd, const struct packet *interest);
void announcements_clear(struct nfd *nfd);

/* Call readvertise_stop even if the start fails. readvertise_tend returns whether it is in use. */
bool readvertise_start(struct nfd *nfd, struct error *error);
void readvertise_stop(struct nfd *nfd);
bool readvertise_tend(struct nfd *nfd, uint64_t now);

/* These do the work that is due, and return whether anything still waits. With `now` at UINT64_MAX
 * they free everything. */
bool datasets_tend(struct nfd *nfd, uint64_t now);
bool connecting_tend(struct nfd *nfd, uint64_t now);
bool certificates_tend(struct nfd *nfd, uint64_t now);
bool face_events_tend(struct nfd *nfd, uint64_t now);

/* A face as NFD describes one. */
enum { FACE_FLAG_LOCAL_FIELDS = 1, FACE_FLAG_RELIABILITY = 2, FACE_FLAG_MARKING = 4 };
enum { FACE_TRAITS_ROOM = 400 };

struct face_uris nfd_face_uris(const struct router *router, const struct face *face);
struct address_text nfd_uri(const struct address *address);

/* Returns a port's UDP address in an IP version, or ADDRESS_NONE if it has none. */
struct address nfd_port_address(const struct router *router, uint32_t port,
                                enum ip_version version);

/* Converts between NFD's numbers and enum persistency, in either direction. */
static inline uint64_t swap_persistency(uint64_t persistency)
{
    return persistency < FACE_PERMANENT ? !persistency : persistency;
}

static inline uint64_t nfd_face_flags(const struct face *face)
{
    return (face->flags & FACE_LOCAL_FIELDS ? FACE_FLAG_LOCAL_FIELDS : 0) |
           (face_is_reliable(face) ? FACE_FLAG_RELIABILITY : 0) |
           (face->congestion.marking ? FACE_FLAG_MARKING : 0);
}

/* Writes the elements from FaceId to LinkType; ExpirationPeriod too, unless `now` is 0. */
uint8_t *nfd_write_traits(uint8_t *out, const struct router *router, const struct face *face,
                          uint64_t now);

/* Writes the six counts of packets. */
uint8_t *nfd_write_traffic(uint8_t *out, const struct traffic *traffic);
