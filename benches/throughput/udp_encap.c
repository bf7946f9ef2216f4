#include "benches/throughput/udp_encap.h"

#include "dataplane/dpdk/ethernet.h"

enum { NDN_PORT = 6363 };

static enum ip_version version_of(enum bench_link link)
{
    return link == LINK_UDP4 || link == LINK_UDP4_OFFLOAD ? IP_V4 : IP_V6;
}

static struct rte_ether_addr udp_encap_mac(enum station station)
{
    return (struct rte_ether_addr){{2, 0, 0, 0, 0, station}};
}

/* In 192.0.2.0/24 and 2001:db8::/32, which are for examples. */
struct address udp_encap_address(enum bench_link link, enum station station)
{
    if (link == LINK_ETHER)
        return address_of_mac(udp_encap_mac(station));
    struct in6_addr host = {.s6_addr32 = {htonl(0x20010db8), 0, 0, htonl(station)}};
    if (version_of(link) == IP_V4)
        host = ip_from_v4(htonl(0xc0000200 | station));
    return (struct address){ADDRESS_UDP, .socket = ip_to_socket(&host, NDN_PORT)};
}

void udp_encap_init(struct udp_encap *encap, enum bench_link link)
{
    *encap = (struct udp_encap){version_of(link), .offloaded = link >= LINK_UDP4_OFFLOAD};
    struct address to = udp_encap_address(link, STATION_ROUTER);
    struct rte_ether_addr router = udp_encap_mac(STATION_ROUTER);
    for (enum station at = STATION_CONSUMER; link != LINK_ETHER && at <= STATION_PRODUCER; at++) {
        struct address from = udp_encap_address(link, at);
        struct rte_ether_addr mac = udp_encap_mac(at);
        uint8_t *ip = encap->from[at].bytes;
        ip += ethernet_write_typed(ip, &router, &mac, 0, ip_ethertype(encap->version));
        encap->size =
            (uint16_t)(udp_write_template(ip, &from.socket, &to.socket, &encap->from[at].sums) -
                       ip);
    }
}

void udp_encap_prepare(const struct udp_encap *encap, struct rte_mbuf **frames, size_t count)
{
    for (size_t i = 0; i < count; i++)
        frames[i]->data_off = RTE_PKTMBUF_HEADROOM + encap->size;
}

/* A station's packets are nearly all of one size, and so share their headers. */
static ALWAYS_INLINE void finish(struct udp_encap *encap, enum station from,
                                 struct rte_mbuf **frames, size_t count, enum ip_version version)
{
    size_t headers = RTE_ETHER_HDR_LEN + ip_header_size(version) + UDP_HEADER_SIZE;
    uint8_t *model = encap->from[from].bytes;
    bool offloaded = encap->offloaded;
    for (size_t i = 0; i < count; i++) {
        struct rte_mbuf *frame = frames[i];
        size_t size = frame->data_len - RTE_ETHER_HDR_LEN;
        if (UNLIKELY(size != encap->from[from].sealed_for))
            udp_finish_header(model + RTE_ETHER_HDR_LEN, version, encap->from[from].sums,
                              encap->from[from].sealed_for = size, 0, 0, false);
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

void udp_encap_finish(struct udp_encap *encap, enum station from, struct rte_mbuf **frames,
                      size_t count)
{
    if (encap->version == IP_V4)
        finish(encap, from, frames, count, IP_V4);
    else
        finish(encap, from, frames, count, IP_V6);
}

/* By DPDK's sums, which share no code with the router's. */
bool udp_encap_is_right(const struct udp_encap *encap, const struct rte_mbuf *frame)
{
    if (!encap->size)
        return true;
    const void *ip = buffer_bytes(frame) + RTE_ETHER_HDR_LEN;
    const struct rte_udp_hdr *udp =
        (const struct rte_udp_hdr *)((const uint8_t *)ip + ip_header_size(encap->version));
    bool v4 = encap->version == IP_V4;
    size_t size = frame->data_len - RTE_ETHER_HDR_LEN - ip_header_size(encap->version);
    uint16_t pseudo = v4 ? rte_ipv4_phdr_cksum(ip, 0) : rte_ipv6_phdr_cksum(ip, 0);
    if (ntohs(udp->dgram_len) != size || (v4 && rte_ipv4_cksum(ip)))
        return false;
    if (encap->offloaded)
        return udp->dgram_cksum == pseudo && frame->l2_len == RTE_ETHER_HDR_LEN &&
               frame->l3_len == ip_header_size(encap->version) &&
               (frame->ol_flags & RTE_MBUF_F_TX_L4_MASK) == RTE_MBUF_F_TX_UDP_CKSUM;
    return (pseudo + rte_raw_cksum(udp, size)) % UINT16_MAX == 0;
}
