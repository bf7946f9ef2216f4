#include "dataplane/memif/memif_transport.h"

#include "dataplane/memif/server.h"
#include "dataplane/worker/output.h"

/* Some clients cannot read a packet that goes on in a second slot. */
static uint16_t most_mtu(const struct plane *plane, const struct face *face)
{
    const struct memif_server *server = plane->memif_servers[face->way];
    return server->ready ? MIN(server->mtu, server->room) : server->mtu;
}

static bool describe(struct plane *plane, const struct face_config *wanted, struct face *face,
                     struct error *error)
{
    face->mtu = most_mtu(plane, face);
    return true;
}

static bool attach(struct plane *plane, struct face *face, struct error *error)
{
    PUBLISH(plane->memif_servers[face->way]->face, face->id);
    return true;
}

static void detach(struct plane *plane, const struct face *face)
{
    PUBLISH(plane->memif_servers[face->way]->face, 0);
}

const struct transport memif_transport = {
    .schemes = 1U << ADDRESS_MEMIF,
    .on_port = true,
    .link_is_application = true,
    .face_size = sizeof(struct face),
    .describe = describe,
    .attach = attach,
    .detach = detach,
    .most_mtu = most_mtu,
    .send_frame = output_send_bare_frame,
    .send = output_send_bare,
};
