#include "dataplane/mgmt/nfd/own_face.h"

#include "dataplane/router/faces.h"
#include "dataplane/router/internal_face.h"

static const struct transport own_transport = INTERNAL_TRANSPORT(struct internal_face);

static void receive(struct output *output, struct internal_face *face, const struct packet *packet)
{
    if (!main_queue_add(&output->plane->main_queue, output->worker, REPORT_OWN, packet))
        drops_add(output->drops, DROP_MANAGEMENT_FULL, 1);
}

uint32_t own_face_open(struct router *router, uint32_t id)
{
    if (face_table_get(router_faces(router), id))
        return id;
    struct internal_face described = {.receive = receive};
    struct error ignored; /* whatever needed the face is tried again */
    return internal_face_add(router, &own_transport, &described, FACE_LOCAL | FACE_LOCAL_FIELDS,
                             &ignored);
}

static void inject(struct engine *engine, void *packet)
{
    engine_accept(engine, packet, 1, engine_now(engine));
}

static void ask_face(struct engine *engine, void *interest)
{
    engine_ask_face(engine, interest);
}

void own_face_send(struct router *router, uint32_t id, uint8_t *wire, size_t size,
                   uint32_t next_hop)
{
    struct packet packet = {.wire = wire, .size = (uint16_t)size, .face = id};
    if (!id || packet_decode_network(&packet) != DROP_NONE)
        return;
    packet.hash = name_hash(packet_key(&packet), router_hash_seed(router));
    if (next_hop) {
        packet.link.flags = LINK_NEXT_HOP;
        packet.link.face = next_hop;
    }
    uint32_t owner = hash_shard(packet.hash, router_worker_count(router));
    worker_call(router_worker(router, owner), next_hop ? ask_face : inject, &packet);
}
