/* What a controller asks several times a second: the router's epoch, and the state of its faces. */
#include "common/json.h"
#include "dataplane/mgmt/json/operations.h"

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
        json_pack("{sI sI so}", "epoch", (json_int_t)policies_epoch(router_policies(router)),
                  "highest_epoch", (json_int_t)(kept ? epochs[kept - 1] : 0), "faces", list);
    return operations_add_base(result, router);
}

const struct operation heartbeat_operation = {"heartbeat", no_fields, heartbeat,
                                              .kind = REQUEST_READS};
