/* What comes in on a DPDK port: Ethernet, ARP, IP and its fragments, UDP, VXLAN and ICMP. IPv4's
 * and ICMP's checksums are made right first, since a fuzzer would never get past them. */
#include <stdlib.h>

#include "common/clock.h"
#include "dataplane/port/input.h"
#include "dataplane/port/ip/discovery.h"
#include "dataplane/port/ip/icmp.h"
#include "dataplane/port/ip/vxlan.h"
#include "dataplane/router/faces.h"
#include "tests/fuzz/live_router.h"
#include "tests/fuzz/target.h"

static void mend_ipv4(uint8_t *ip, size_t size)
{
    if (size && *ip >> 4 == 4 && *ip % 16 >= 5 && size >= 4UL * (*ip % 16))
        ipv4_set_checksum((struct rte_ipv4_hdr *)ip);
}

static bool read_icmp(const struct ip_packet *packet)
{
    uint8_t *body = (uint8_t *)packet->payload.at;
    size_t size = cursor_left(packet->payload);
    if (size >= 4) {
        body[2] = body[3] = 0;
        uint16_t sum =
            (uint16_t)~checksum_fold(checksum_add(body, size) +
                                     (packet->version == IP_V6 ? ip_pseudo_sum(packet, size) : 0));
        memcpy(body + 2, &sum, sizeof sum);
    }
    struct icmp_message message;
    struct discovery discovery;
    struct port *port = live_plane()->ports;
    return icmp_read(packet, &port->device.ip, &message) == DROP_NONE &&
           (message.kind != ICMP_IS_DISCOVERY ||
            discovery_read_icmp(packet, &port->mac, &discovery) == DROP_NONE);
}

/* An ARP message or an IP packet, in memory that ends with it. */
FUZZ_TARGET(ip)
{
    uint8_t *copy = fuzz_copy(bytes, size);
    struct cursor whole = cursor_over(copy, size);
    struct ip_packet packet;
    struct discovery discovery;
    mend_ipv4(copy, size);
    bool taken = discovery_read_arp(whole, &discovery) == DROP_NONE;
    for (enum ip_version version = 0; version < IP_VERSIONS; version++) {
        if (ip_read(whole, version, false, &packet) != DROP_NONE)
            continue;
        promise(packet.payload.at > copy && packet.payload.end <= whole.end);
        taken |= packet.protocol != icmp_protocol(version) || read_icmp(&packet);
    }
    free(copy);
    return taken;
}

/* Gives the port a face with VNI 7, whose inner addresses are the same as the outer ones. */
static void ensure_tunnel(const char *remote)
{
    struct face_config face = {.tunnel = tunnel_of_vni(7)};
    struct error error;
    promise(address_parse_numeric(remote, &face.remote, &error));
    promise(address_parse_mac("02:00:00:00:00:01", &face.inner_local, NULL, &error));
    promise(address_parse_mac("02:00:00:00:00:02", &face.inner_remote, NULL, &error));
    promise(router_find_face(live_router(), &face) ||
            router_add_face(live_router(), &face, &error));
}

/* Pieces that are each a frame, less its two addresses. */
FUZZ_TARGET(frames)
{
    struct plane *plane = live_plane();
    ensure_tunnel("udp://192.0.2.2:4789");
    ensure_tunnel("udp://[2001:db8::2]:4789");
    struct drop_counts drops = {0};
    struct input input;
    promise(input_init(&input, plane, &drops, &(struct error){0}));
    struct rte_mbuf *frames[ENGINE_BURST];
    struct packet packets[ENGINE_BURST];
    size_t count = 0;
    for (struct cursor script = cursor_over(bytes, size); cursor_left(script) && count < 16;) {
        struct cursor piece = fuzz_piece(&script);
        size_t rest = MIN(cursor_left(piece), RTE_ETHER_MTU);
        promise(frames[count] = rte_pktmbuf_alloc(plane->ports->pool));
        uint8_t *at = (uint8_t *)rte_pktmbuf_append(frames[count++], 2 * RTE_ETHER_ADDR_LEN + rest);
        at = mempcpy(at, "\2\0\0\0\0\1\2\0\0\0\0\2", 2UL * RTE_ETHER_ADDR_LEN);
        memcpy(at, piece.at, rest);
        mend_ipv4(at + 2, rest - MIN(rest, 2));
    }
    count = input_receive(&input, 0, frames, count, packets, clock_now());
    for (size_t i = 0; i < count; i++) {
        const struct rte_mbuf *buffer = packets[i].buffer;
        const uint8_t *start = buffer->buf_addr;
        promise(packets[i].wire >= start &&
                packets[i].wire + packets[i].size <= start + buffer->buf_len);
        promise(vxlan_source_port(cursor_over(packets[i].wire, packets[i].size), 0) >=
                VXLAN_SOURCE_PORT_LEAST);
        rte_pktmbuf_free(packets[i].buffer);
    }
    input_destroy(&input);
    return count;
}
