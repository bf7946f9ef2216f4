/* The components after /localhost/nfd in a local face's Interest. What it gets back must be Data.
 */
#include <event2/event.h>

#include "common/clock.h"
#include "dataplane/mgmt/nfd/nfd.h"
#include "ndn/encode.h"
#include "tests/fuzz/live_router.h"
#include "tests/fuzz/target.h"

static bool decode_command(const uint8_t *bytes, size_t size, struct packet *interest)
{
    static const char prefix[] = "\010\011localhost\010\003nfd";
    static uint8_t name[sizeof prefix + PACKET_SIZE_LIMIT], wire[PACKET_SIZE_LIMIT];
    uint8_t *end =
        mempcpy(mempcpy(name, prefix, sizeof prefix - 1), bytes, MIN(size, PACKET_SIZE_LIMIT));
    struct interest_parts parts = {.name = {name, (size_t)(end - name)}};
    *interest = (struct packet){.wire = wire, .size = (uint16_t)encode_interest(wire, &parts)};
    return packet_decode(interest, 0) == DROP_NONE;
}

static bool take_answer(struct router *router)
{
    worker_poll(router_worker(router, 0), clock_now());
    bool answered = false;
    struct datagram datagram;
    while (rte_ring_dequeue_elem(live_plane()->to_sockets[0], &datagram, sizeof datagram) == 0) {
        struct packet data = {.wire = buffer_bytes(datagram.buffer),
                              .size = datagram.buffer->data_len};
        promise(packet_decode(&data, 0) == DROP_NONE &&
                (data.kind == PACKET_DATA || data.kind == PACKET_FRAGMENT));
        rte_pktmbuf_free(datagram.buffer);
        answered = true;
    }
    return answered;
}

/* The socket thread never gets a turn, so a face that a command makes reaches nobody. */
FUZZ_TARGET(nfd_command)
{
    struct router *router = live_router();
    struct packet interest;
    if (!decode_command(bytes, size, &interest))
        return false;
    struct error error;
    struct face_config sender = {.local = true};
    promise(address_parse_numeric("udp://127.0.0.1:19", &sender.remote, &error));
    const struct face *from = router_add_face(router, &sender, &error);
    struct event_base *base = event_base_new();
    struct nfd *nfd = nfd_create(router, base, &error);
    promise(from && nfd);
    interest.face = from->id;
    promise(main_queue_add(&live_plane()->main_queue, 0, REPORT_REQUEST, &interest));
    promise(router_take_reports(router));
    while (nfd_serve(nfd))
        continue;
    nfd_destroy(nfd);
    event_base_free(base);
    bool answered = take_answer(router);
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(router_faces(router), &slot));)
        promise(*face->name || router_remove_face(router, face, &error));
    plane_reclaim(live_plane());
    return answered;
}
