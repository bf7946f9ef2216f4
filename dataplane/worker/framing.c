#include "dataplane/worker/framing.h"

#include <rte_random.h>

#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/ip/fragments.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/port/tx_checksum.h"

/* Below this, copying is cheaper than a second buffer. */
enum { LEND_FROM = 2048 };
/* Copied all the same: ice and iavf call a first buffer of under 17 bytes invalid. */
enum { LEND_AFTER = 16 };

#define LEAST_PAYLOAD 46U /* of an Ethernet frame */

/* Whatever takes a `framing` is inlined where that is constant, so no face pays for another's. */
static ALWAYS_INLINE bool is_udp(enum framing framing)
{
    return framing == FRAMING_IPV4 || framing == FRAMING_IPV6;
}

/* Whether `size` bytes after the face's headers go in one of a port's frames. */
static ALWAYS_INLINE bool fits_port(const struct face *face, enum framing framing, size_t size)
{
    return is_udp(framing) ? size <= READ_ONCE(face->room) : framing != FRAMING_SOCKET;
}

static ALWAYS_INLINE struct rte_mempool *pool_for(const struct output *output,
                                                  const struct face *face, bool on_port)
{
    return on_port ? output->plane->ports[face->via].pool : output->plane->large;
}

/* A VLAN tag is the only thing that varies, so two copies of fixed size do. */
static ALWAYS_INLINE uint8_t *write_header(uint8_t *out, const struct face *face,
                                           enum framing framing)
{
    if (framing == FRAMING_SOCKET || framing == FRAMING_MEMIF)
        return out;
    size_t size = face->header_size;
    size_t first = framing == FRAMING_ETHER ? 12 : framing == FRAMING_IPV4 ? 32 : 48;
    size_t last = framing == FRAMING_ETHER ? 8 : framing == FRAMING_IPV4 ? 16 : 32;
    memcpy(out, face->header, first);
    return mempcpy(out + size - last, face->header + size - last, last);
}

static COLD void await_next_hop(struct output *output, uint8_t port, struct rte_mbuf *frame)
{
    if (slow_path_ask(output->plane->slow_path, JOB_ADDRESS, port, frame))
        return;
    drops_add(output->drops, DROP_SLOW_PATH_FULL, 1);
    rte_pktmbuf_free(frame);
}

static ALWAYS_INLINE void queue_ip(struct output *output, uint8_t port, struct rte_mbuf *frame)
{
    output_pad(frame, RTE_ETHER_MIN_LEN);
    if (UNLIKELY(ethernet_lacks_destination(buffer_bytes(frame))))
        await_next_hop(output, port, frame);
    else
        output_queue_frame(output, port, frame);
}

static COLD void send_ip_fragments(struct output *output, const struct face *face,
                                   struct rte_mbuf *whole, size_t ip_at)
{
    struct ip_fragmenter fragmenter = {whole, face_ip_version(face), ip_at, face_path_mtu(face),
                                       .id = (uint32_t)rte_rand()};
    bool more = true;
    for (struct rte_mbuf *piece;
         more && (piece = output_new_buffer(output, pool_for(output, face, true)));) {
        more = ip_fragmenter_next(&fragmenter, piece);
        queue_ip(output, face->via, piece);
    }
    rte_pktmbuf_free(whole);
}

static ALWAYS_INLINE void send_udp(struct output *output, const struct face *face,
                                   struct rte_mbuf *frame, enum ip_version version, bool fits,
                                   bool watched)
{
    size_t ip_at = face->header_size - UDP_HEADER_SIZE - ip_header_size(version);
    udp_finish_header(buffer_bytes(frame) + ip_at, version, face->sums,
                      frame->pkt_len - face->header_size, htons((uint16_t)++output->ip_id), 0,
                      true);
    tx_checksum_defer(frame, version, ip_at);
    if (UNLIKELY(!fits || watched))
        tx_checksum_finish((struct rte_mbuf *[]){frame}, 1);
    if (watched)
        capture_departure(&output->plane->captures, face, frame);
    if (LIKELY(fits))
        queue_ip(output, face->via, frame);
    else
        send_ip_fragments(output, face, frame, ip_at);
}

/* Takes a frame whose header is as write_header left it. */
static ALWAYS_INLINE void send_frame(struct output *output, const struct face *face,
                                     struct rte_mbuf *frame, enum framing framing, bool fits,
                                     bool watched)
{
    if (is_udp(framing)) {
        send_udp(output, face, frame, framing == FRAMING_IPV4 ? IP_V4 : IP_V6, fits, watched);
        return;
    }
    if (framing == FRAMING_ETHER)
        output_pad(frame, face->header_size + LEAST_PAYLOAD);
    if (watched)
        capture_departure(&output->plane->captures, face, frame);
    if (framing == FRAMING_SOCKET)
        output_queue_datagram(output, (struct datagram){frame, face->id});
    else
        output_queue_frame(output, face->via, frame);
}

static COLD void send_fragments(struct output *output, const struct face *face,
                                const struct outgoing *outgoing)
{
    struct fragmenter fragmenter = link_service_fragment(output->link, outgoing);
    struct rte_mempool *pool =
        pool_for(output, face, fits_port(face, face->framing, fragmenter.mtu));
    for (size_t left = fragmenter.next.count; left; left--) {
        struct rte_mbuf *frame = output_new_buffer(output, pool);
        if (!frame)
            return;
        uint8_t *out = mempcpy(buffer_bytes(frame), face->header, face->header_size);
        size_t size = fragmenter_next(&fragmenter, out);
        buffer_set_size(frame, face->header_size + size);
        send_frame(output, face, frame, face->framing, fits_port(face, face->framing, size),
                   output->watched);
    }
}

/* Takes the spent packet's buffer, if it can hold `size` bytes from `offset` on. */
static ALWAYS_INLINE struct rte_mbuf *reuse(struct packet *spent, ptrdiff_t offset, size_t size)
{
    struct rte_mbuf *buffer = spent->buffer;
    if (UNLIKELY(offset < 0 || (size_t)offset + size > buffer->buf_len))
        return NULL;
    spent->buffer = NULL;
    buffer->data_off = (uint16_t)offset;
    /* Some drivers receive into borrowed bytes, which are given back only if this flag stays. */
    buffer->ol_flags &= RTE_MBUF_F_EXTERNAL;
    return buffer;
}

static ALWAYS_INLINE void send_packet(struct output *output, const struct outgoing *outgoing,
                                      enum framing framing, bool watched)
{
    const struct face *face = (const struct face *)outgoing->face;
    size_t size = outgoing->size, link_size = link_header_size(outgoing->header, size);
    if (UNLIKELY(link_size + size > face->mtu)) {
        send_fragments(output, face, outgoing);
        return;
    }
    bool fits = fits_port(face, framing, link_size + size);
    size_t head = face->header_size + link_size;

    struct rte_mbuf *tail = NULL;
    if (UNLIKELY(size >= LEND_FROM) && outgoing->stored && fits &&
        plane_port_lends(output->plane, face->via))
        tail = zero_copy_attach(&output->zero_copy, output->store, outgoing->stored,
                                pool_for(output, face, fits));
    size_t first_size = head + (tail ? LEND_AFTER : size);

    /* A forwarded packet stays where it is, and gets new headers in front. */
    const struct rte_mbuf *spent = outgoing->spent ? outgoing->spent->buffer : NULL;
    bool in_place = spent && buffer_holds(spent, outgoing->wire);
    struct rte_mbuf *frame = NULL;
    if (LIKELY(spent))
        frame = reuse(outgoing->spent,
                      in_place ? outgoing->wire - (const uint8_t *)spent->buf_addr - (ptrdiff_t)head
                               : RTE_PKTMBUF_HEADROOM,
                      first_size);
    if (UNLIKELY(!frame)) {
        in_place = false;
        if (!(frame = output_new_buffer(output, pool_for(output, face, fits)))) {
            rte_pktmbuf_free(tail);
            return;
        }
    }
    uint8_t *out = write_header(buffer_bytes(frame), face, framing);
    if (link_size)
        out = link_write_header(out, outgoing->header, size);
    buffer_set_size(frame, first_size);
    if (UNLIKELY(tail)) {
        memcpy(out, outgoing->wire, LEND_AFTER);
        rte_pktmbuf_adj(tail, LEND_AFTER);
        rte_pktmbuf_chain(frame, tail);
    } else if (!in_place) {
        memcpy(out, outgoing->wire, size);
    }
    send_frame(output, face, frame, framing, fits, watched);
}

/* Each apart, so that choosing one saves no registers. */
#define SENDER(name, framing, watched)                                          \
    static __attribute__((noinline)) void name(struct output *output,           \
                                               const struct outgoing *outgoing) \
    {                                                                           \
        send_packet(output, outgoing, framing, watched);                        \
    }

SENDER(send_ether, FRAMING_ETHER, false)
SENDER(send_ipv4, FRAMING_IPV4, false)
SENDER(send_ipv6, FRAMING_IPV6, false)
SENDER(send_any, ((const struct face *)outgoing->face)->framing, output->watched)

static COLD void send_marked(struct output *output, const struct outgoing *outgoing)
{
    struct outgoing marked = *outgoing;
    struct link_header header = *outgoing->header;
    uint32_t bit = face_is_on_port(outgoing->face) ? 1U << outgoing->face->via : 0;
    bool port_due = output->congestion.due & bit;
    link_service_mark(output->link, outgoing, &port_due, &header);
    if (!port_due)
        output->congestion.due &= ~bit;
    marked.header = &header;
    send_any(output, &marked);
}

void framing_send_now(struct output *output, const struct outgoing *outgoing)
{
    const struct face *face = (const struct face *)outgoing->face;
    if (READ_ONCE(face->mark_due) || output->congestion.due)
        send_marked(output, outgoing);
    else if (face->framing == FRAMING_ETHER && !output->watched)
        send_ether(output, outgoing);
    else if (face->framing == FRAMING_IPV4 && !output->watched)
        send_ipv4(output, outgoing);
    else if (face->framing == FRAMING_IPV6 && !output->watched)
        send_ipv6(output, outgoing);
    else
        send_any(output, outgoing);
}

static __attribute__((noinline)) void send_or_delay(struct output *output,
                                                    const struct outgoing *outgoing)
{
    if (output->delayed >> backlog_way_of((const struct face *)outgoing->face) & 1)
        backlog_add(output, outgoing);
    else
        framing_send_now(output, outgoing);
}

void framing_send(void *context, const struct outgoing *outgoing)
{
    struct output *output = context;
    const struct face *face = (const struct face *)outgoing->face;
    if (UNLIKELY(READ_ONCE(face->mark_due) || output->congestion.due)) {
        send_or_delay(output, outgoing);
        return;
    }
    if (LIKELY(face->framing == output->direct))
        send_ether(output, outgoing);
    else if (output->direct != FRAMING_ETHER)
        send_or_delay(output, outgoing);
    else if (face->framing == FRAMING_IPV4)
        send_ipv4(output, outgoing);
    else if (face->framing == FRAMING_IPV6)
        send_ipv6(output, outgoing);
    else
        send_any(output, outgoing);
}

uint32_t framing_count_frames(const struct face *face, const struct outgoing *outgoing)
{
    size_t mtu = face->mtu;
    size_t size = link_header_size(outgoing->header, outgoing->size) + outgoing->size;
    size_t room = is_udp(face->framing) ? MIN(mtu, READ_ONCE(face->room)) : mtu;
    return (uint32_t)((size + room - 1) / room);
}
