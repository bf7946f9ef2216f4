/* What a controller asks several times a second: the router's epoch, the state of its faces, and
 * whether applications' registrations have changed. Only if they have does it ask for them. */
#include "common/json.h"
#include "dataplane/mgmt/json/operations.h"
#include "dataplane/mgmt/json/registrations.h"

// clang-format off
#define PREFIXES(member, help) \
    {#member, FIELD_LIST, offsetof(struct heartbeat_arguments, member), help, \
     .most = REGISTRATION_LIST_LIMIT, LIST_OF(struct name, .type = FIELD_PARSED, .parse = name_parse)}
// clang-format on

static const struct field fields[] = {
    PREFIXES(under, "list what applications have registered under these"),
    PREFIXES(origins, "say whether an application serves each of these"),
    {0},
};

static json_t *heartbeat(struct router *router, const union operation_arguments *arguments,
                         struct error *error)
{
    const struct face_table *faces = router_faces(router);
    json_t *list = json_array();
    uint32_t slot = 0;
    for (const struct face *face; list && (face = face_table_next(faces, &slot));) {
        if (!*face->name)
            continue;
        struct traffic traffic = router_face_traffic(router, face);
        uint64_t sent = traffic.interests_out + traffic.data_out + traffic.nacks_out;
        uint64_t received = traffic.interests_in + traffic.data_in + traffic.nacks_in;
        list = json_appended(list, json_pack("{ss sb sb sI sI}", "name", face->name, "up",
                                             READ_ONCE(face->state) == FACE_UP, "peer",
                                             face->flags & FACE_PEER, "sent", (json_int_t)sent,
                                             "received", (json_int_t)received));
    }
    uint64_t epochs[EPOCHS_KEPT];
    size_t kept = policies_list(router_policies(router), epochs);
    json_t *result =
        json_pack("{sI sI so sI}", "epoch", (json_int_t)policies_epoch(router_policies(router)),
                  "highest_epoch", (json_int_t)(kept ? epochs[kept - 1] : 0), "faces", list,
                  "registration_changes", (json_int_t)router_rib(router)->registration_changes);
    const struct heartbeat_arguments *asked = &arguments->heartbeat;
    if (asked->under.count)
        result = json_merged(result, registrations_list(router, asked->under));
    if (asked->origins.count)
        result = json_merged(result, registrations_match(router, asked->origins));
    return operations_add_base(result, router);
}

const struct operation heartbeat_operation = {"heartbeat", fields, heartbeat,
                                              .kind = REQUEST_READS};
