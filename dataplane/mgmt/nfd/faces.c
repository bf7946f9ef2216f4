/* faces/create, faces/update and faces/destroy. */
#include <stdlib.h>

#include "dataplane/face/origins.h"
#include "dataplane/mgmt/nfd/verbs.h"
#include "lookup/app_share.h"

#define LOCAL_FIELDS_REFUSAL "only a local face can have local fields"
#define RELIABILITY_REFUSAL "only a UDP or Ethernet face with one remote can have reliability"

static uint64_t flags_to_set(const struct parameters *given)
{
    return given->number[PARAMETER_FLAGS] & given->number[PARAMETER_MASK];
}

static void describe(struct call *call, const struct face *face, bool with_uris)
{
    struct parameters *result = &call->result;
    parameters_set(result, PARAMETER_FACE_ID, face->id);
    parameters_set(result, PARAMETER_FLAGS, nfd_face_flags(face));
    parameters_set(result, PARAMETER_PERSISTENCY, swap_persistency(face->persistency));
    parameters_set(result, PARAMETER_MARKING_INTERVAL, face->congestion.interval);
    parameters_set(result, PARAMETER_MARKING_THRESHOLD, face->congestion.threshold);
    parameters_set(result, PARAMETER_MTU, MIN(READ_ONCE(face->mtu), PACKET_SIZE_LIMIT));
    if (!with_uris)
        return;
    struct face_uris *uris = &call->uris;
    *uris = nfd_face_uris(call->router, face);
    parameters_set_bytes(result, PARAMETER_URI, uris->remote.text, strlen(uris->remote.text));
    parameters_set_bytes(result, PARAMETER_LOCAL_URI, uris->local.text, strlen(uris->local.text));
}

/* An MTU above what the face can carry asks for the most that it can. */
static void apply_settings(struct call *call, struct face *face)
{
    const struct parameters *given = &call->given;
    const uint64_t *number = given->number;
    if (number[PARAMETER_MASK] & FACE_FLAG_LOCAL_FIELDS)
        face_set_flag(face, FACE_LOCAL_FIELDS, flags_to_set(given) & FACE_FLAG_LOCAL_FIELDS);
    if (number[PARAMETER_MASK] & FACE_FLAG_RELIABILITY) {
        WRITE_ONCE(face->reliability_chosen, true);
        face_set_flag(face, FACE_RELIABLE, flags_to_set(given) & FACE_FLAG_RELIABILITY);
    }
    if (number[PARAMETER_MASK] & FACE_FLAG_MARKING)
        WRITE_ONCE(face->congestion.marking, flags_to_set(given) & FACE_FLAG_MARKING);
    if (parameters_have(given, PARAMETER_MARKING_INTERVAL))
        WRITE_ONCE(face->congestion.interval,
                   MIN(number[PARAMETER_MARKING_INTERVAL], 3600 * SECOND));
    if (parameters_have(given, PARAMETER_MARKING_THRESHOLD))
        WRITE_ONCE(face->congestion.threshold, number[PARAMETER_MARKING_THRESHOLD]);
    if (parameters_have(given, PARAMETER_MTU) && !face->transport->connects)
        router_set_face_mtu(call->router, face, number[PARAMETER_MTU]);
}

static bool mtu_fits(const struct parameters *given, bool stream)
{
    return !parameters_have(given, PARAMETER_MTU) ||
           given->number[PARAMETER_MTU] >= (stream ? PACKET_SIZE_LIMIT : LINK_MTU_LEAST);
}

/* False where it holds a NUL or is too long. */
static bool read_text(const struct call *call, enum parameter which, struct address_text *out)
{
    struct name bytes = call->given.bytes[which];
    if (bytes.size >= sizeof out->text || memchr(bytes.bytes, 0, bytes.size))
        return false;
    *(char *)mempcpy(out->text, bytes.bytes, bytes.size) = '\0';
    return true;
}

/* A port goes by dev:// and its own name or that of its kernel interface, and by its addresses. */
static const char *find_port(const struct router *router, const char *uri)
{
    const struct port_config *ports = router_config(router)->ports.items;
    const char *name = strncmp(uri, "dev://", 6) == 0 ? uri + 6 : "";
    for (uint32_t i = 0; i < router_port_count(router); i++) {
        bool named = *name && (strcmp(name, ports[i].name) == 0 ||
                               strcmp(name, router_port(router, i)->device.interface) == 0);
        for (enum ip_version version = 0; version < IP_VERSIONS; version++) {
            struct address own = nfd_port_address(router, i, version);
            named |= own.kind && strcmp(uri, nfd_uri(&own).text) == 0;
        }
        if (named)
            return ports[i].name;
    }
    return NULL;
}

static enum nfd_status read_addresses(struct call *call, struct face_config *face)
{
    struct address_text remote, local = {""};
    bool has_local = parameters_have(&call->given, PARAMETER_LOCAL_URI);
    if (!read_text(call, PARAMETER_URI, &remote) || !strstr(remote.text, "://") ||
        (has_local && !read_text(call, PARAMETER_LOCAL_URI, &local)))
        return refuse(call, STATUS_MALFORMED, "Malformed command");
    if (strncmp(remote.text, "udp", 3) != 0 && strncmp(remote.text, "tcp", 3) != 0 &&
        strncmp(remote.text, "ether:", 6) != 0)
        return refuse(call, STATUS_UNSUPPORTED, "Unsupported protocol");
    if (!address_parse_numeric(remote.text, &face->remote, &call->error) ||
        strcmp(remote.text, nfd_uri(&face->remote).text) != 0)
        return refuse(call, STATUS_MALFORMED, "Non-canonical remote URI");
    if ((face->port = find_port(call->router, local.text)))
        return STATUS_OK;
    if (strncmp(local.text, "dev://", 6) == 0 || face->remote.kind == ADDRESS_ETHER)
        return refuse(call, STATUS_UNSUPPORTED,
                      "the LocalUri must be dev:// and a port; see `nfdc channel list`");
    if (has_local && !address_parse_numeric(local.text, &face->listener, &call->error))
        return refuse(call, STATUS_MALFORMED, "Non-canonical local URI");
    return STATUS_OK;
}

/* One that the operator has named since, or that ends by itself again, is no longer charged. */
static bool is_charged(const struct nfd *nfd, const struct face_slot *slot)
{
    const struct face *face =
        slot->charged ? face_table_get(router_faces(nfd->router), slot->charged) : NULL;
    return face && !*face->name && face->persistency != FACE_ON_DEMAND;
}

uint32_t nfd_count_faces(const struct nfd *nfd, uint32_t owner)
{
    uint32_t count = 0;
    for (uint32_t slot = 0; slot < router_face_slots(nfd->router); slot++)
        count += is_charged(nfd, &nfd->slots[slot]) && (!owner || nfd->slots[slot].owner == owner);
    return count;
}

/* Such faces outlast the one that asked for them. They can be half of all. */
static enum nfd_status check_share(struct call *call)
{
    uint32_t limit = (uint32_t)router_config(call->router)->router.max_faces / 2;
    uint32_t own = nfd_count_faces(call->nfd, call->request->interest.face);
    if (app_share_allows(limit, nfd_count_faces(call->nfd, 0) + 1, own + 1))
        return STATUS_OK;
    return refuse(call, STATUS_BUSY,
                  "this face has its share of the %u faces that router.max_faces leaves to "
                  "applications",
                  limit);
}

static void charge(struct call *call, const struct face *face)
{
    struct face_slot *slot = nfd_slot(call->nfd, face->id);
    slot->charged = face->id;
    slot->owner = call->request->interest.face;
}

/* A face's URI does not show its tunnel, so the URI that nfdc lists for one must mean that one. */
static struct face *find_tunnel(struct router *router, const struct address *remote)
{
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(router_faces(router), &slot));)
        if (face->tunnel && address_equal(&face->remote, remote))
            return face;
    return NULL;
}

enum nfd_status nfd_face_create(struct call *call)
{
    const struct parameters *given = &call->given;
    uint64_t persistency = swap_persistency(given->number[PARAMETER_PERSISTENCY]);
    struct face_config config = {.transient = persistency == FACE_PERSISTENT};
    enum nfd_status status = read_addresses(call, &config);
    if (status != STATUS_OK)
        return status;
    const struct transport *transport = router_transport(config.remote.kind, false);
    bool stream = transport && transport->connects;
    config.local = stream && socket_address_is_loopback(&config.remote.socket);
    if (persistency != FACE_PERSISTENT && persistency != FACE_PERMANENT)
        return refuse(call, STATUS_UNSUPPORTED,
                      "a face that is asked for is persistent or permanent");
    if (flags_to_set(given) & FACE_FLAG_LOCAL_FIELDS && !config.local)
        return refuse(call, STATUS_UNSUPPORTED, LOCAL_FIELDS_REFUSAL);
    config.reliability = flags_to_set(given) & FACE_FLAG_RELIABILITY;
    if (config.reliability && stream)
        return refuse(call, STATUS_UNSUPPORTED, RELIABILITY_REFUSAL);
    if (!mtu_fits(given, stream))
        return refuse(call, STATUS_UNSUPPORTED, "the least MTU is %d, and a stream has none",
                      LINK_MTU_LEAST);
    struct face *face = router_find_face(call->router, &config);
    if (!face)
        face = find_tunnel(call->router, &config.remote);
    if (face) {
        describe(call, face, true);
        return refuse(call, STATUS_CONFLICT, "Face with remote URI already exists");
    }
    status = check_share(call);
    if (status != STATUS_OK)
        return status;
    if (origin_check_face(router_faces(call->router), (struct origin){0}, true) == DROP_FACE_LIMIT)
        return refuse(call, STATUS_BUSY, "the last faces of router.max_faces are the operator's");
    if (!(face = router_add_face(call->router, &config, &call->error)))
        return call->error.kind == ERROR_INPUT ? STATUS_UNSUPPORTED : STATUS_FAILED;
    charge(call, face);
    apply_settings(call, face);
    if (!stream) {
        describe(call, face, true);
        return STATUS_OK;
    }
    struct error ignored;
    if ((status = nfd_wait(call, call->nfd->connecting, face->id, 0)) != STATUS_LATER)
        router_remove_face(call->router, face, &ignored);
    return status;
}

/* A permanent face stays whatever becomes of its first attempt. */
bool connecting_tend(struct nfd *nfd, uint64_t now)
{
    bool any = false;
    for (struct waiting *place = nfd->connecting; place < nfd->connecting + WAITING_LIMIT;
         place++) {
        if (!place->request)
            continue;
        const struct face *face =
            face_table_get(router_faces(nfd->router), (uint32_t)place->wanted);
        uint8_t connection = face ? READ_PUBLISHED(face->connection) : CONNECTION_LOST;
        if (connection == CONNECTION_AWAITED && now != UINT64_MAX) {
            any = true;
            continue;
        }
        struct call call = {nfd, nfd->router, .request = place->request};
        enum nfd_status status = STATUS_OK;
        if (face && (connection == CONNECTION_OPEN || face->persistency == FACE_PERMANENT))
            describe(&call, face, true);
        else
            status = refuse(&call, STATUS_NO_CONNECTION, "Connection failed: %s",
                            face && face->failure ? strerror(face->failure) : "it was closed");
        nfd_respond(&call, status);
        free(place->request);
        place->request = NULL;
    }
    return any;
}

/* A face with a name is the operator's, and one that was accepted cannot be opened again. */
static bool may_become(const struct face *face, uint64_t persistency)
{
    return persistency == face->persistency ||
           (persistency <= (face->accepted ? FACE_PERSISTENT : FACE_PERMANENT) && !*face->name &&
            (persistency != FACE_ON_DEMAND || face->last_heard));
}

/* Of the flags that a command turns on, those that the face cannot have. */
static uint64_t refused_flags(const struct parameters *given, const struct face *face)
{
    return flags_to_set(given) & ((face->flags & FACE_LOCAL ? 0 : FACE_FLAG_LOCAL_FIELDS) |
                                  (link_service_can_repeat(face) ? 0 : FACE_FLAG_RELIABILITY));
}

enum nfd_status nfd_face_update(struct call *call)
{
    const struct parameters *given = &call->given;
    struct face *face = nfd_named_face(call);
    if (!face)
        return refuse(call, STATUS_NOT_FOUND, "Specified face does not exist");
    uint64_t persistency = parameters_have(given, PARAMETER_PERSISTENCY)
                               ? swap_persistency(given->number[PARAMETER_PERSISTENCY])
                               : face->persistency;
    uint64_t refused = refused_flags(given, face);
    if (refused) {
        parameters_set(&call->result, PARAMETER_FLAGS, refused);
        parameters_set(&call->result, PARAMETER_MASK, refused);
    }
    if (!may_become(face, persistency))
        parameters_set(&call->result, PARAMETER_PERSISTENCY, given->number[PARAMETER_PERSISTENCY]);
    if (!mtu_fits(given, face->transport->connects))
        parameters_set(&call->result, PARAMETER_MTU, given->number[PARAMETER_MTU]);
    if (call->result.present)
        return refuse(call, STATUS_CONFLICT, "Invalid properties specified%s%s",
                      refused & FACE_FLAG_LOCAL_FIELDS ? ": " LOCAL_FIELDS_REFUSAL : "",
                      refused & FACE_FLAG_RELIABILITY ? ": " RELIABILITY_REFUSAL : "");
    if (face->persistency == FACE_ON_DEMAND && persistency != FACE_ON_DEMAND) {
        enum nfd_status status = check_share(call);
        if (status != STATUS_OK)
            return status;
        charge(call, face);
    }
    apply_settings(call, face);
    router_set_persistency(call->router, face, (enum persistency)persistency);
    describe(call, face, false);
    return STATUS_OK;
}

enum nfd_status nfd_face_destroy(struct call *call)
{
    if (!call->given.number[PARAMETER_FACE_ID])
        return refuse(call, STATUS_MALFORMED, "FaceId must be valid");
    struct face *face = nfd_named_face(call);
    if (face && !router_remove_face(call->router, face, &call->error))
        return STATUS_FAILED;
    call->result = call->given;
    return STATUS_OK;
}
