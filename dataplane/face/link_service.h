/* NDNLPv2 between the engine and the transports: fragments, reassembly, Acks and congestion marks.
 * The codec itself is in ndn/link.h.
 *
 * Each engine has one link service for all its faces, on its own thread. It makes no system call,
 * allocates nothing after link_service_init, and counts whatever it drops. */
#pragma once

#include "dataplane/face/face.h"
#include "dataplane/face/reassembly.h"

/* A packet to send. Its pointers last only for the call. */
struct outgoing {
    const struct face *face;
    const struct link_header *header;
    const uint8_t *wire;
    size_t size;
    /* A received packet that the engine has finished with, or NULL. The driver may take its buffer
     * to send this in, and then sets `buffer` to NULL. `wire` may lie in that buffer. */
    struct packet *spent;
    struct stored *stored; /* where `wire` is in the store, which can lend it; else NULL */
};

typedef void send_fn(void *context, const struct outgoing *outgoing);

struct link_service_options {
    uint32_t reassembly; /* packets that can be in pieces at once */
    uint64_t hash_seed;  /* the same at all of a router's workers */
    struct drop_counts *drops;
    send_fn *send; /* for Acks */
    void *context;
};

struct link_service {
    struct link_service_options options;
    struct hop_fields hop; /* of the frame at hand */
    struct reassembly reassembly;
    uint64_t sequence; /* of the next fragment that leaves */

    /* The Acks that this burst owes to one face. So few fit any MTU. */
    const struct face *ack_face;
    uint32_t ack_count;
    uint64_t acks[16];

    uint64_t fragments_in, idle_in, acks_out, congestion_marks; /* any thread may read them */
};

/* False when out of memory. */
bool link_service_init(struct link_service *link, const struct link_service_options *options,
                       struct regions *regions);

enum frame_content {
    FRAME_PACKET,   /* an Interest, Data or a Nack, decoded */
    FRAME_FRAGMENT, /* its `hash` is that of all fragments of its packet, and names their worker */
    FRAME_NOTHING,  /* it was idle, or is dropped */
};

/* The part of link_service_receive that few frames need. */
enum frame_content link_service_receive_rare(struct link_service *link, const struct face *face,
                                             struct packet *frame, enum drop refusal);

/* Decodes a frame that came on `face`, and notes the Ack that it asks for. */
static ALWAYS_INLINE enum frame_content
link_service_receive(struct link_service *link, const struct face *face, struct packet *frame)
{
    enum drop refusal = frame_decode(frame, face->flags, &link->hop);
    if (UNLIKELY(refusal || frame->kind >= PACKET_FRAGMENT || link->hop.has_tx_sequence))
        return link_service_receive_rare(link, face, frame, refusal);
    return FRAME_PACKET;
}

/* Takes a fragment at its worker. If that completes a packet, `fragment` becomes the packet,
 * decoded, and the result is true. Its bytes last until link_service_end_burst. */
bool link_service_reassemble(struct link_service *link, struct packet *fragment, uint64_t now);

/* Sends the Acks that are owed. Call it after each burst, while its faces are still valid. */
void link_service_end_burst(struct link_service *link);

/* Drops packets whose fragments are overdue. */
static inline void link_service_advance(struct link_service *link, uint64_t now)
{
    reassembly_expire(&link->reassembly, now);
}

/* The bytes of a packet with its link header. Above its face's MTU it must go in fragments. */
static ALWAYS_INLINE size_t link_service_frame_size(const struct outgoing *outgoing)
{
    return link_header_size(outgoing->header, outgoing->size) + outgoing->size;
}

/* Numbers those fragments, for fragmenter_next to write. */
struct fragmenter link_service_fragment(struct link_service *link, const struct outgoing *outgoing);

/* Gives `header`, a copy of the packet's own, a CongestionMark if one is due: for the face's own
 * queue, or else for a queue that it shares, which *shared_due says. It clears the one it used. */
void link_service_mark(struct link_service *link, const struct outgoing *outgoing, bool *shared_due,
                       struct link_header *header);

/* For the one thread that sees a face's own queue: takes the bytes that wait there. */
void link_service_note_queue(struct face *face, struct marker *marker, uint64_t queued,
                             uint64_t now);
