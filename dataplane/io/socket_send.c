#include "dataplane/io/socket_send.h"

#include <errno.h>

#include "common/clock.h"
#include "dataplane/io/udp_socket.h"

#define LOOK_INTERVAL (2 * MILLISECOND) /* at a socket's queue, for each face */

enum {
    /* A run of equal datagrams to one remote crosses the kernel's stack as one, if none would need
     * IP fragments on any path. */
    SEGMENT_SIZE_LIMIT = 1232,
    SEGMENT_COUNT_LIMIT = 48,
    /* An ICMP error about an earlier datagram fails the next send, whatever its remote. */
    ATTEMPTS = 3,
};

struct batch {
    int fd;
    unsigned count;
    struct mmsghdr messages[SOCKET_SEND_BURST];
    union udp_control controls[SOCKET_SEND_BURST];
    struct link *links[SOCKET_SEND_BURST];
};

static bool is_full(int cause)
{
    return cause == EAGAIN || cause == ENOBUFS;
}

/* After a failure: also where the kernel or the device cannot segment. */
static void send_singly(int fd, const struct msghdr *run, const struct link *link,
                        struct drop_counts *drops)
{
    union udp_control control;
    struct msghdr message = *run;
    udp_control_write(&message, &control, &link->source, 0);
    message.msg_iovlen = 1;
    for (; message.msg_iov < run->msg_iov + run->msg_iovlen; message.msg_iov++) {
        int attempts = 0;
        while (sendmsg(fd, &message, 0) < 0) {
            if (is_full(errno) || ++attempts == ATTEMPTS) {
                drops_add(drops, is_full(errno) ? DROP_SEND_FULL : DROP_SEND_FAILED, 1);
                break;
            }
        }
    }
}

/* Faces share a socket's queue, and each that adds to a long one is marked. */
static void look_at_queue(const struct batch *batch)
{
    uint64_t now = clock_now(), queued = UINT64_MAX;
    for (unsigned i = 0; i < batch->count; i++) {
        struct link *link = batch->links[i];
        if (now - link->looked_at < LOOK_INTERVAL)
            continue;
        link->looked_at = now;
        queued = queued == UINT64_MAX ? socket_unsent(batch->fd) : queued;
        link_note_queue(link, queued, now);
    }
}

static void flush(struct batch *batch, struct drop_counts *drops)
{
    look_at_queue(batch);
    for (unsigned i = 0; i < batch->count; i++) {
        struct msghdr *message = &batch->messages[i].msg_hdr;
        udp_control_write(message, &batch->controls[i], &batch->links[i]->source,
                          message->msg_iovlen > 1 ? (uint16_t)message->msg_iov->iov_len : 0);
    }
    for (unsigned done = 0; done < batch->count;) {
        int sent = sendmmsg(batch->fd, batch->messages + done, batch->count - done, 0);
        if (sent <= 0)
            send_singly(batch->fd, &batch->messages[done].msg_hdr, batch->links[done], drops);
        done += (unsigned)MAX(sent, 1);
    }
    batch->count = 0;
}

static bool extends_last(const struct batch *batch, const struct link *link, size_t size)
{
    if (!batch->count || batch->links[batch->count - 1] != link)
        return false;
    const struct msghdr *last = &batch->messages[batch->count - 1].msg_hdr;
    return size == last->msg_iov->iov_len && size <= SEGMENT_SIZE_LIMIT &&
           last->msg_iovlen < SEGMENT_COUNT_LIMIT;
}

void socket_send(const struct links *links, const struct udp_endpoint *endpoints,
                 const struct datagram *datagrams, size_t count, struct drop_counts *drops)
{
    struct batch batch;
    struct iovec vectors[SOCKET_SEND_BURST], *vector = vectors;
    struct rte_mbuf *buffers[SOCKET_SEND_BURST];
    batch.count = 0;
    for (size_t i = 0; i < count; i++) {
        buffers[i] = datagrams[i].buffer;
        struct link *link = links_get(links, (uint32_t)datagrams[i].face);
        if (!link || link_is_stream(link)) {
            drops_add(drops, DROP_FACE_DOWN, 1);
            continue;
        }
        if (batch.count && batch.fd != endpoints[link->via].fd)
            flush(&batch, drops);
        batch.fd = endpoints[link->via].fd;
        *vector = (struct iovec){buffer_bytes(buffers[i]), buffers[i]->data_len};
        if (!extends_last(&batch, link, vector->iov_len)) {
            batch.links[batch.count] = link;
            batch.messages[batch.count++].msg_hdr =
                (struct msghdr){.msg_name = &link->remote.socket,
                                .msg_namelen = socket_address_size(&link->remote.socket),
                                .msg_iov = vector};
        }
        batch.messages[batch.count - 1].msg_hdr.msg_iovlen++;
        vector++;
    }
    flush(&batch, drops);
    rte_pktmbuf_free_bulk(buffers, (unsigned)count);
}
