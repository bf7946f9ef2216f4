/* NDNLPv2 between the engine and the transports: fragments, reassembly, reliability and congestion
 * marks. The codec itself is in ndn/link.h.
 *
 * Each engine has one link service for all its faces, on its own thread. It makes no system call,
 * allocates nothing after link_service_init, and counts whatever it drops. */
#pragma once

#include "dataplane/face/duplicates.h"
#include "dataplane/face/reassembly.h"
#include "dataplane/face/reliability.h"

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
    const uint64_t *now;                 /* its engine's time */
    const struct duplicates *duplicates; /* shared by all of a router's workers */
    struct reliability_options reliability;
    uint32_t workers;
    send_fn *send; /* for frames that the link service makes */
    /* Passes a PACKET_IDLE to another worker's link_service_take_acks. Its bytes last only for the
     * call. */
    void (*hand_off)(void *context, uint32_t worker, struct packet *packet);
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

    /* Any thread may read these. */
    uint64_t fragments_in, idle_in, acks_out, congestion_marks, duplicates, unprotected;

    struct reliability reliability;
};

/* `lazy` is for memory that most routers never touch. Returns false when out of memory. */
bool link_service_init(struct link_service *link, const struct link_service_options *options,
                       struct regions *regions, struct regions *lazy);

/* Whether a face can have reliability: its link can lose frames, and has one remote. */
bool link_service_can_repeat(const struct face *face);

enum frame_content {
    FRAME_PACKET,   /* an Interest, Data or a Nack, decoded */
    FRAME_FRAGMENT, /* all fragments of a packet have one `hash`, which picks their worker */
    FRAME_NOTHING,  /* an IDLE packet, a duplicate, or a frame that was dropped */
};

/* The slow path of link_service_receive: errors, fragments, IDLE packets and hop-by-hop fields. */
enum frame_content link_service_receive_rare(struct link_service *link, const struct face *face,
                                             struct packet *frame, enum drop refusal);

/* Decodes a frame that came on `face`, takes its Acks, and notes the Ack that it asks for. */
static ALWAYS_INLINE enum frame_content
link_service_receive(struct link_service *link, const struct face *face, struct packet *frame)
{
    enum drop refusal = frame_decode(frame, face->flags, &link->hop);
    if (UNLIKELY(refusal || frame->kind >= PACKET_FRAGMENT || link->hop.any))
        return link_service_receive_rare(link, face, frame, refusal);
    return FRAME_PACKET;
}

/* Takes Acks that came to another worker, for frames that this one sent. */
void link_service_take_acks(struct link_service *link, const struct face *face,
                            const struct packet *acks);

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

/* The slow path of link_service_advance. */
bool link_service_repeat(struct link_service *link, uint64_t now);

/* Drops packets whose fragments are overdue, and repeats some of the frames that were lost. Returns
 * whether more is due now. */
static inline bool link_service_advance(struct link_service *link, uint64_t now)
{
    reassembly_expire(&link->reassembly, now);
    return UNLIKELY(link->reliability.timer_count) && link_service_repeat(link, now);
}

/* When link_service_advance should next run, for a frame that awaits its Ack; else UINT64_MAX. */
static inline uint64_t link_service_next_timeout(const struct link_service *link)
{
    return reliability_next_timeout(&link->reliability);
}

/* Whether this is a finished frame from the link service, and not a packet from the engine. */
static inline bool link_service_made(const struct outgoing *outgoing)
{
    return outgoing->wire[0] == LP_PACKET;
}

/* Whether a frame that the link service made holds Acks and nothing else. */
bool link_service_is_acks(struct cursor frame);

/* A driver calls this when a packet is about to leave. On a face with reliability it cuts the
 * packet into numbered frames, keeps them, and gives each to `send_now`, which must not let later
 * frames pass it. Returns false if the driver is to send the packet as usual. */
bool link_service_send_reliably(struct link_service *link, const struct outgoing *outgoing,
                                send_fn *send_now);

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
