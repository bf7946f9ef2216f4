/* What a controller reads from a router: a heartbeat, and the demand that its workers counted. */
#include <math.h>

#include "common/clock.h"
#include "common/json.h"
#include "dataplane/mgmt/operations.h"

enum { SLICE = 2048, NAMES_ROOM = 16 * PACKET_SIZE_LIMIT };

#define LEAST_REQUESTS 0.01 /* a row that has aged below this is not worth sending */

/* A worker copies its rows a slice at a time, between two bursts. */
struct walk {
    uint32_t slot, stride;
    bool done;
    double total;
    size_t count;
    struct row {
        struct name name;
        struct hitter hitter; /* with its count in requests */
    } rows[SLICE];
    uint8_t names[NAMES_ROOM];
};

static void walk_slice(struct engine *engine, void *context)
{
    struct walk *walk = context;
    const struct heavy_hitters *table = engine_demand(engine, clock_now(), &walk->stride);
    uint32_t slots = table->total > 0 ? heavy_hitters_slots(table) : 0;
    uint8_t *out = walk->names;
    walk->count = 0;
    walk->total = heavy_hitters_requests(table, table->total);
    for (uint32_t end = MIN(slots, walk->slot + 4 * SLICE); walk->slot < end && walk->count < SLICE;
         walk->slot++) {
        const struct hitter *hitter = heavy_hitters_at(table, walk->slot);
        if (!hitter || heavy_hitters_requests(table, hitter->count) < LEAST_REQUESTS)
            continue;
        struct name name = hitter_name(table, hitter);
        if (out + name.size > walk->names + NAMES_ROOM)
            break;
        struct row *row = &walk->rows[walk->count++];
        *row = (struct row){{out, name.size}, *hitter};
        row->hitter.count = heavy_hitters_requests(table, hitter->count);
        out = mempcpy(out, name.bytes, name.size);
    }
    walk->done = walk->slot >= slots;
}

static json_t *add_rows(json_t *rows, const struct walk *walk)
{
    char uri[NAME_URI_ROOM];
    for (const struct row *row = walk->rows; rows && row < walk->rows + walk->count; row++)
        rows = json_appended(rows,
                             json_pack("[s f I i]", name_to_uri(row->name, uri),
                                       round(row->hitter.count * 1000) / 1000,
                                       (json_int_t)row->hitter.segments, row->hitter.packet_size));
    return rows;
}

static json_t *demand(struct router *router, const union operation_arguments *arguments,
                      struct error *error)
{
    struct walk *walk = malloc(sizeof *walk);
    json_t *rows = walk ? json_array() : NULL;
    double total = 0;
    uint32_t stride = 1;
    for (uint32_t worker = 0; rows && worker < router->plane.worker_count; worker++) {
        walk->slot = 0;
        do {
            worker_call(router->workers[worker], walk_slice, walk);
            rows = add_rows(rows, walk);
        } while (!walk->done);
        total += walk->total;
        stride = MAX(stride, walk->stride);
    }
    free(walk);
    struct capacity capacity = router_usable_cache(router);
    struct layers layers = router_layers(router);
    const struct eviction_policy *fixed = layers_fixed_eviction(&layers);
    return json_pack("{sf si sI ss ss ss? so}", "interests", total, "stride", stride, "capacity",
                     (json_int_t)capacity.amount, "capacity_unit",
                     capacity.in_bytes ? "bytes" : "packets", "eviction",
                     router->eviction.in_force->name, "fixed_eviction", fixed ? fixed->name : NULL,
                     "objects", rows);
}

static json_t *heartbeat(struct router *router, const union operation_arguments *arguments,
                         struct error *error)
{
    const struct links *links = &router->plane.links;
    json_t *faces = json_array();
    uint32_t slot = 0;
    for (const struct link *link; faces && (link = links_next(links, &slot));) {
        if (!*link->name)
            continue;
        struct traffic traffic = links_traffic(links, link);
        uint64_t sent = traffic.interests_out + traffic.data_out + traffic.nacks_out;
        uint64_t received = traffic.interests_in + traffic.data_in + traffic.nacks_in;
        faces = json_appended(faces, json_pack("{ss sb sb sI sI}", "name", link->name, "up",
                                               READ_ONCE(link->face.state) == FACE_UP, "peer",
                                               link->face.flags & FACE_PEER, "sent",
                                               (json_int_t)sent, "received", (json_int_t)received));
    }
    uint64_t epochs[EPOCHS_KEPT];
    size_t kept = policies_list(router->policies, epochs);
    return json_pack("{sI sI so}", "epoch", (json_int_t)policies_epoch(router->policies),
                     "highest_epoch", (json_int_t)(kept ? epochs[kept - 1] : 0), "faces", faces);
}

const struct operation demand_operation = {"demand", no_fields, demand};
const struct operation heartbeat_operation = {"heartbeat", no_fields, heartbeat};
