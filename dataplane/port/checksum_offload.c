#include "dataplane/port/checksum_offload.h"

#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/tx_checksum.h"

enum { SAMPLE_PAYLOAD = 32, SAMPLE_LIMIT = 128 };

static void write_sample(struct rte_mbuf *frame, const struct port *port, enum ip_version version)
{
    const struct ip_host *host = &port->device.ip;
    union socket_address self = ip_to_socket(&host->own[version].address, host->udp_port);
    uint8_t *start = memset(buffer_bytes(frame), 0, SAMPLE_LIMIT);
    size_t ip_at =
        ethernet_write_typed(start, &port->mac, &port->mac, host->vlan, ip_ethertype(version));
    struct udp_partial_sums sums;
    uint8_t *end = udp_write_template(start + ip_at, &self, &self, &sums) + SAMPLE_PAYLOAD;
    udp_finish_header(start + ip_at, version, sums, SAMPLE_PAYLOAD, 0, 0, true);
    buffer_set_size(frame, (size_t)(end - start));
    tx_checksum_defer(frame, version, ip_at);
}

/* A driver may offer the offload for IPv4 alone, as ena does, or want other bytes in the checksum's
 * place, and say so only in rte_eth_tx_prepare. Workers save that call: all their frames have one
 * form, so it is enough that a sample passes unchanged. */
static bool passes_unchanged(const struct port *port, enum ip_version version)
{
    struct rte_mbuf *frame = rte_pktmbuf_alloc(port->pool);
    if (!frame)
        return false;
    write_sample(frame, port, version);
    uint8_t before[SAMPLE_LIMIT];
    memcpy(before, buffer_bytes(frame), sizeof before);
    bool passes = rte_eth_tx_prepare(port->id, 0, &frame, 1) == 1 &&
                  memcmp(before, buffer_bytes(frame), sizeof before) == 0;
    rte_pktmbuf_free(frame);
    return passes;
}

bool port_offloads_checksums(const struct port *port)
{
    for (int version = 0; version < IP_VERSIONS; version++)
        if (port->device.ip.own[version].length && !passes_unchanged(port, version))
            return false;
    return true;
}
