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
    struct stored *stored; /* the store's entry that holds `wire` and can lend it, or NULL */
};

typedef void send_fn(void *context, const struct outgoing *outgoing);

struct link_service_options {
    uint32_t reassembly; /* packets that can be in reassembly at once */
    uint64_t hash_seed;  /* the same at all of a router's workers */
    struct drop_counts *drops;
    send_fn *send; /* for frames that the link service makes */
    void *context;
};

struct link_service {
    struct link_service_options options;
    struct hop_fields hop; /* the hop-by-hop fields of the current frame */
    struct reassembly reassembly;
    uint64_t sequence; /* of the next fragment that leaves */

    /* The Acks that this burst owes to one face. This many fit in any MTU. */
    const struct face *ack_face;
    uint32_t ack_count;
    uint64_t acks[16];

    uint64_t fragments_in, idle_in, acks_out, congestion_marks; /* any thread may read them */
};

/* Returns false when out of memory. */
bool link_service_init(struct link_service *link, const struct link_service_options *options,
                       struct regions *regions);

enum frame_content {
    FRAME_PACKET,   /* an Interest, Data or a Nack, decoded */
    FRAME_FRAGMENT, /* all fragments of a packet have one `hash`, which picks their worker */
    FRAME_NOTHING,  /* an IDLE packet, or a frame that was dropped */
};

/* The slow path of link_service_receive: errors, fragments, IDLE packets and hop-by-hop fields. */
enum frame_content link_service_receive_rare(struct link_service *link, const struct face *face,
                                             struct packet *frame, enum drop refusal);

/* Decodes a frame that came on `face`, and notes the Ack that it asks for. */
static ALWAYS_INLINE enum frame_content
link_service_receive(struct link_service *link, const struct face *face, struct packet *frame)
{
    enum drop refusal = frame_decode(frame, face->flags, &link->hop);
    if (UNLIKELY(refusal || frame->kind >= PACKET_FRAGMENT || link->hop.any))
        return link_service_receive_rare(link, face, frame, refusal);
    return FRAME_PACKET;
}

/* Adds a fragment, on the worker that its hash picks. If that completes a packet, `fragment`
 * becomes the decoded packet and the call returns true. Its bytes last until
 * link_service_end_burst. */
bool link_service_reassemble(struct link_service *link, struct packet *fragment, uint64_t now);

/* Data with LINK_ANNOUNCED starts with a prefix announcement, so that whatever copies the packet
 * keeps both. This returns the announcement, and leaves the bare Data. */
struct cursor link_service_take_announcement(struct packet *data);

/* Sends Data with a prefix announcement, or without it where the face's frames are too small. */
void link_service_send_announced(struct link_service *link, const struct outgoing *outgoing,
                                 struct cursor announcement);

/* Sends the Acks that are owed. Call it after each burst, while its faces are still valid. */
void link_service_end_burst(struct link_service *link);

/* Drops packets whose fragments are overdue. */
static inline void link_service_advance(struct link_service *link, uint64_t now)
{
    reassembly_expire(&link->reassembly, now);
}

/* Returns a packet's size with its link header. Above the face's MTU it must be fragmented. */
static ALWAYS_INLINE size_t link_service_frame_size(const struct outgoing *outgoing)
{
    return link_header_size(outgoing->header, outgoing->size) + outgoing->size;
}

/* Starts fragmenting a packet and reserves its sequence numbers. fragmenter_next writes the
 * frames. */
struct fragmenter link_service_fragment(struct link_service *link, const struct outgoing *outgoing);

/* Puts a CongestionMark in `header`, a copy of the packet's header, if one is due. A mark is due
 * for the face's own queue (`mark_due`), or else for a queue that it shares (*shared_due). The flag
 * that caused the mark is cleared. */
void link_service_mark(struct link_service *link, const struct outgoing *outgoing, bool *shared_due,
                       struct link_header *header);

/* Reports the bytes waiting in a face's own queue, and updates `mark_due`. Only the one thread that
 * watches that queue may call. */
void link_service_note_queue(struct face *face, struct marker *marker, uint64_t queued,
                             uint64_t now);
