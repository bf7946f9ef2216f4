#include "dataplane/router/internal_face.h"

#include "dataplane/router/internal.h"

uint16_t internal_face_most_mtu(const struct plane *plane, const struct face *face)
{
    return FRAME_SIZE_LIMIT;
}

void internal_face_send_frame(struct output *output, const struct face *face,
                              struct rte_mbuf *frame, size_t room)
{
    struct internal_face *internal = (struct internal_face *)face;
    struct packet packet = {.wire = buffer_bytes(frame), .size = frame->data_len, .face = face->id};
    output_capture(output, face, frame);
    if (packet_decode(&packet, DECODE_LOCAL) == DROP_NONE && packet.kind < PACKET_FRAGMENT)
        internal->receive(output, internal, &packet);
    rte_pktmbuf_free(frame);
}

void internal_face_send(void *output, const struct outgoing *outgoing)
{
    if (!output_continues_run(output, outgoing))
        return;
    struct rte_mbuf *frame = output_make_frame(output, outgoing, SIZE_MAX);
    if (frame)
        internal_face_send_frame(output, outgoing->face, frame, SIZE_MAX);
}

uint32_t internal_face_add(struct router *router, const struct transport *transport,
                           struct internal_face *described, uint8_t flags, struct error *error)
{
    described->face = face_of(transport, WAY_SOCKETS);
    described->face.remote.kind = ADDRESS_INTERNAL;
    described->face.flags = flags;
    described->face.mtu = FRAME_SIZE_LIMIT;
    described->face.persistency = FACE_PERMANENT;
    described->face.accepted = true;
    pthread_mutex_lock(&router->plane.lock);
    const struct face *face = plane_add_face(&router->plane, &described->face, error);
    pthread_mutex_unlock(&router->plane.lock);
    return face ? face->id : 0;
}
