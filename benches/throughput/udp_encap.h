/* The IP and UDP headers of a case's frames. The load makes Ethernet frames; this turns them into
 * datagrams, with every checksum or as a NIC that has checked them would hand them over. */
#pragma once

#include "benches/throughput/case.h"
#include "dataplane/face/face_table.h"
#include "dataplane/port/port.h"

enum station { STATION_ROUTER = 1, STATION_CONSUMER, STATION_PRODUCER };

struct wrapping {
    enum ip_version version;
    bool offloaded;
    uint16_t size; /* of the IP and UDP headers; 0 for Ethernet faces */
    struct {
        uint8_t bytes[RTE_ETHER_HDR_LEN + PORT_HEADER_LIMIT];
        struct udp_sums sums;
        size_t sealed_for; /* the bytes are finished for this size, but for the payload's sum */
    } from[STATION_PRODUCER + 1];
};

void wrapping_init(struct wrapping *wrapping, enum bench_link link);

struct address wrapping_address(enum bench_link link, enum station station);

/* Leaves room for the headers in empty buffers. */
void wrapping_prepare(const struct wrapping *wrapping, struct rte_mbuf **frames, size_t count);

/* Rewrites the Ethernet frames that a station has since put in them. */
void wrapping_finish(struct wrapping *wrapping, enum station from, struct rte_mbuf **frames,
                     size_t count);

/* Whether the headers and checksums of a frame that the router sent are right. */
bool wrapping_is_right(const struct wrapping *wrapping, const struct rte_mbuf *frame);
