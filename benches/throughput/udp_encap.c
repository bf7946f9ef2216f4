#include "benches/throughput/udp_encap.h"

#include "dataplane/port/ethernet.h"

enum { NDN_PORT = 6363 };

static enum ip_version version_of(enum bench_link link)
{
    return link == LINK_UDP4 || link == LINK_UDP4_OFFLOAD ? IP_V4 : IP_V6;
}

static struct rte_ether_addr wrapping_mac(enum station station)
{
    return (struct rte_ether_addr){{2, 0, 0, 0, 0, station}};
}

/* In 192.0.2.0/24 and 2001:db8::/32, which are for examples. */
struct address wrapping_address(enum bench_link link, enum station station)
{
    if (link == LINK_ETHER)
        return (struct address){ADDRESS_ETHER, .mac = wrapping_mac(station)};
    struct in6_addr host = {.s6_addr32 = {htonl(0x20010db8), 0, 0, htonl(station)}};
    if (version_of(link) == IP_V4)
        host = ip_from_v4(htonl(0xc0000200 | station));
    return (struct address){ADDRESS_UDP, .socket = ip_to_socket(&host, NDN_PORT)};
}

void wrapping_init(struct wrapping *wrapping, enum bench_link link)
{
    *wrapping = (struct wrapping){version_of(link), .offloaded = link >= LINK_UDP4_OFFLOAD};
    struct address to = wrapping_address(link, STATION_ROUTER);
    struct rte_ether_addr router = wrapping_mac(STATION_ROUTER);
    for (enum station at = STATION_CONSUMER; link != LINK_ETHER && at <= STATION_PRODUCER; at++) {
        struct address from = wrapping_address(link, at);
        struct rte_ether_addr mac = wrapping_mac(at);
        uint8_t *ip = wrapping->from[at].bytes;
        ip += ethernet_write_typed(ip, &router, &mac, 0, ip_ethertype(wrapping->version));
        wrapping->size =
            (uint16_t)(udp_write_template(ip, &from.socket, &to.socket, &wrapping->from[at].sums) -
                       ip);
    }
}

void wrapping_prepare(const struct wrapping *wrapping, struct rte_mbuf **frames, size_t count)
{
    for (size_t i = 0; i < count; i++)
        frames[i]->data_off = RTE_PKTMBUF_HEADROOM + wrapping->size;
}

/* A station's packets are nearly all of one size, and so share their headers. */
static ALWAYS_INLINE void finish(struct wrapping *wrapping, enum station from,
                                 struct rte_mbuf **frames, size_t count, enum ip_version version)
{
    size_t headers = RTE_ETHER_HDR_LEN + ip_header_size(version) + UDP_HEADER_SIZE;
    uint8_t *model = wrapping->from[from].bytes;
    bool offloaded = wrapping->offloaded;
    for (size_t i = 0; i < count; i++) {
        struct rte_mbuf *frame = frames[i];
        size_t size = frame->data_len - RTE_ETHER_HDR_LEN;
        if (UNLIKELY(size != wrapping->from[from].sealed_for))
            udp_seal(model + RTE_ETHER_HDR_LEN, version, wrapping->from[from].sums,
                     wrapping->from[from].sealed_for = size, 0, 0, false);
        uint8_t *payload =
            mempcpy((uint8_t *)frame->buf_addr + RTE_PKTMBUF_HEADROOM, model, headers);
        frame->data_off = RTE_PKTMBUF_HEADROOM;
        buffer_set_size(frame, headers + size);
        if (offloaded) {
            frame->ol_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD;
            continue;
        }
        struct rte_udp_hdr *udp = (struct rte_udp_hdr *)payload - 1;
        udp->dgram_cksum = udp_checksum(checksum_add(payload, size) + (uint16_t)~udp->dgram_cksum);
    }
}

void wrapping_finish(struct wrapping *wrapping, enum station from, struct rte_mbuf **frames,
                     size_t count)
{
    if (wrapping->version == IP_V4)
        finish(wrapping, from, frames, count, IP_V4);
    else
        finish(wrapping, from, frames, count, IP_V6);
}

/* By DPDK's sums, which share no code with the router's. */
bool wrapping_is_right(const struct wrapping *wrapping, const struct rte_mbuf *frame)
{
    if (!wrapping->size)
        return true;
    const void *ip = buffer_bytes(frame) + RTE_ETHER_HDR_LEN;
    const struct rte_udp_hdr *udp =
        (const struct rte_udp_hdr *)((const uint8_t *)ip + ip_header_size(wrapping->version));
    bool v4 = wrapping->version == IP_V4;
    size_t size = frame->data_len - RTE_ETHER_HDR_LEN - ip_header_size(wrapping->version);
    uint16_t pseudo = v4 ? rte_ipv4_phdr_cksum(ip, 0) : rte_ipv6_phdr_cksum(ip, 0);
    if (ntohs(udp->dgram_len) != size || (v4 && rte_ipv4_cksum(ip)))
        return false;
    if (wrapping->offloaded)
        return udp->dgram_cksum == pseudo && frame->l2_len == RTE_ETHER_HDR_LEN &&
               frame->l3_len == ip_header_size(wrapping->version) &&
               (frame->ol_flags & RTE_MBUF_F_TX_L4_MASK) == RTE_MBUF_F_TX_UDP_CKSUM;
    return (pseudo + rte_raw_cksum(udp, size)) % UINT16_MAX == 0;
}
