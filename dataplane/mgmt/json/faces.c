#include "dataplane/mgmt/json/operations.h"

#include "common/json.h"

static bool parse_numeric(const char *uri, void *address, struct arena *arena, struct error *error)
{
    return address_parse_numeric(uri, address, error);
}

static const struct field add_fields[] = {
    FACE_FIELDS(false),
    {"resolved", FIELD_PARSED, offsetof(struct face_config, resolved),
     "what the host name in `remote` stands for at present", .parse = parse_numeric},
    {0},
};
static const struct field name_fields[] = {FACE_NAME_FIELD(false), {0}};

static json_t *describe_mac(const struct address *address)
{
    if (!address->kind)
        return json_null();
    return json_string(address_format(address).text + strlen("ether://"));
}

static json_t *count_or_null(uint64_t count)
{
    return count ? json_integer((json_int_t)count) : json_null();
}

// clang-format off
static json_t *describe_link(const struct router *router, const struct face *face)
{
    struct local_end local = router_face_local_end(router, face);
    struct address_text listener = address_format(&local.listener);
    return json_pack("{sI ss? ss ss? ss? so so so so ss? so}",
                     "id", (json_int_t)face->id,
                     "name", *face->name ? face->name : NULL,
                     "remote", address_format(&face->remote).text,
                     "port", router_face_port_name(router, face),
                     "interface", local.interface,
                     "vlan", count_or_null(local.vlan),
                     "vni", face->tunnel ? json_integer(tunnel_vni(face->tunnel)) : json_null(),
                     "inner_local", describe_mac(&local.inner_local),
                     "inner_remote", describe_mac(&local.inner_remote),
                     "listener", local.listener.kind ? listener.text : NULL,
                     "mtu", face->transport->connects ? json_null() : json_integer(READ_ONCE(face->mtu)));
}

static json_t *describe_state(const struct router *router, const struct face *face)
{
    static const char *const states[] = {
        [FACE_UP] = "up", [FACE_DOUBTFUL] = "doubtful", [FACE_DOWN] = "down"};
    static const char *const persistencies[] = {[FACE_ON_DEMAND] = "on-demand",
                                                [FACE_PERSISTENT] = "persistent",
                                                [FACE_PERMANENT] = "permanent"};
    uint8_t flags = READ_ONCE(face->flags);
    return json_pack("{ss ss ss? sb sb sb sb sb sb so}",
                     "persistency", persistencies[face->persistency],
                     "state", states[READ_ONCE(face->state)],
                     "reason", router_face_fault(router, face),
                     "on_demand", face->persistency == FACE_ON_DEMAND,
                     "peer", flags & FACE_PEER,
                     "local", flags & FACE_LOCAL,
                     "local_fields", flags & FACE_LOCAL_FIELDS,
                     "multicast", flags & FACE_MULTI_ACCESS,
                     "reliability", flags & FACE_RELIABLE,
                     "interest_rate", count_or_null(face->interest_rate));
}

static json_t *describe_use(const struct router *router, const struct face *face)
{
    struct face_health health = router_face_health(router, face);
    struct rib_usage charged = rib_usage_of(router_rib(router), face->id);
    return json_pack("{so sI sb sI sI sI}",
                     "rtt_ms", health.rtt ? json_real((double)health.rtt / MILLISECOND) : json_null(),
                     "timeouts", (json_int_t)health.timeouts,
                     "silent", health.silent,
                     "pit_places", (json_int_t)router_face_pit_places(router, face),
                     "routes_charged", (json_int_t)charged.routes,
                     "route_bytes_charged", (json_int_t)charged.bytes);
}
// clang-format on

static json_t *describe(const struct router *router, const struct face *face)
{
    struct traffic traffic = router_face_traffic(router, face);
    json_t *row = json_merged(describe_link(router, face), describe_state(router, face));
    return operations_add_traffic(json_merged(row, describe_use(router, face)), &traffic);
}

static json_t *list(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    json_t *rows = json_array();
    uint32_t slot = 0;
    for (const struct face *face; (face = face_table_next(router_faces(router), &slot));)
        rows = json_appended(rows, describe(router, face));
    return json_pack("{so}", "faces", rows);
}

static json_t *add(struct router *router, const union operation_arguments *arguments,
                   struct error *error)
{
    const struct face_config *config = &arguments->face;
    if (config->resolved.kind &&
        (!config->remote.named || config->resolved.kind != config->remote.kind)) {
        error_set(error, ERROR_INPUT,
                  "resolved: it needs a `remote` of its kind, with a host name");
        return NULL;
    }
    const struct face *face = router_add_face(router, config, error);
    return face ? describe(router, face) : NULL;
}

static json_t *remove_face(struct router *router, const union operation_arguments *arguments,
                           struct error *error)
{
    struct face *face = face_table_find_named(router_faces(router), arguments->face_name, error);
    if (!face)
        return NULL;
    json_t *row = describe(router, face);
    if (router_remove_face(router, face, error))
        return row;
    json_decref(row);
    return NULL;
}

static json_t *disable(struct router *router, const char *name, bool disabled, struct error *error)
{
    struct face *face = face_table_find_named(router_faces(router), name, error);
    if (!face)
        return NULL;
    router_disable_face(router, face, disabled);
    return describe(router, face);
}

static json_t *down(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    return disable(router, arguments->face_name, true, error);
}

static json_t *up(struct router *router, const union operation_arguments *arguments,
                  struct error *error)
{
    return disable(router, arguments->face_name, false, error);
}

const struct operation face_list_operation = {"face.list", no_fields, list, .kind = REQUEST_READS};
const struct operation face_add_operation = {"face.add", add_fields, add, .kind = REQUEST_CHANGES};
const struct operation face_remove_operation = {"face.remove", name_fields, remove_face,
                                                .kind = REQUEST_IS_LONG};
const struct operation face_down_operation = {"face.down", name_fields, down,
                                              .kind = REQUEST_CHANGES};
const struct operation face_up_operation = {"face.up", name_fields, up, .kind = REQUEST_CHANGES};
