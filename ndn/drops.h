/* Every reason for which a router drops a packet. The names are those of `cairn status`. */
#pragma once

#include "common/base.h"

// clang-format off
#define DROP_REASONS(X) \
    X(MALFORMED, "malformed", "not well-formed NDN") \
    X(UNKNOWN_CRITICAL, "unknown_critical", "a critical element that is unknown or out of order") \
    X(BAD_LINK_HEADER, "bad_link_header", "an NDNLPv2 header that is wrong, misplaced or unknown") \
    X(LOCAL_FIELD, "local_field", "a local field from a face that may not send it") \
    X(BAD_PARAMETERS, "bad_parameters_digest", "parameters that do not match the name's digest") \
    X(OVERSIZE, "oversize", "larger than 8,800 bytes") \
    X(BAD_FRAGMENT, "bad_fragment", "a fragment that repeats or contradicts another") \
    X(INCOMPLETE, "incomplete_fragments", "fragments whose others did not come in time") \
    X(HOP_LIMIT, "hop_limit", "its HopLimit ran out") \
    X(SCOPE, "scope", "/localhost on a face that is not local") \
    X(MANAGEMENT_FULL, "management_queue_full", "NFD commands came too fast; Nack Congestion") \
    X(REGISTRATION_REFUSED, "registration_refused", "a remote command that no rule allows") \
    X(REGISTRATION_FORGED, "registration_forged", "one that no trust anchor vouches for") \
    X(REGISTRATION_REPLAYED, "registration_replayed", "one that is old, or from a skewed clock") \
    X(BAD_ANNOUNCEMENT, "bad_announcement", "a prefix announcement that is unwanted or untrusted") \
    X(LOOP, "loop", "a repeated nonce; Nack Duplicate") \
    X(NO_ROUTE, "no_route", "no usable next hop; Nack NoRoute") \
    X(PIT_FULL, "pit_full", "the PIT, or the face's share of it, is full; Nack Congestion") \
    X(RATE_LIMIT, "rate_limit", "the face sent more Interests than its limit; Nack Congestion") \
    X(UNASKED_DATA, "unasked_data", "Data from a face that was not asked, where `trust` drops it") \
    X(UNSOLICITED_DATA, "unsolicited_data", "Data that no Interest waits for") \
    X(UNSOLICITED_NACK, "unsolicited_nack", "a Nack for no Interest sent there, or from a group") \
    X(UNSOLICITED_PUSH, "unsolicited_push", "Data pushed back by a peer that no trail names") \
    X(DIGEST_FORGED, "digest_forged", "a digest message that the domain key does not vouch for") \
    X(DIGEST_REPLAYED, "digest_replayed", "a digest message that is old, or from a skewed clock") \
    X(DIGEST_OVERSIZE, "digest_oversize", "a digest too large, or from one neighbour too many") \
    X(DIGEST_MALFORMED, "digest_malformed", "a digest message of another version, or ill-formed") \
    X(DIGEST_QUEUE_FULL, "digest_queue_full", "digest messages came faster than they are read") \
    X(UPDATE_FORGED, "update_forged", "an Update or a notice that its key does not vouch for") \
    X(UPDATE_REPLAYED, "update_replayed", "one that is no newer than the last, or made elsewhere") \
    X(UPDATE_STALE, "update_stale", "one that came too long after it was made") \
    X(UPDATE_UNKNOWN, "update_unknown", "an Update from a producer whose key is not here") \
    X(UPDATE_MALFORMED, "update_malformed", "an Update or a notice that is ill-formed") \
    X(UPDATE_RATE, "update_rate", "Updates came faster than is allowed") \
    X(UPDATE_NO_ROOM, "update_no_room", "the mobile producers are at their limit") \
    X(FACE_DOWN, "face_down", "from or to a face that is down or gone") \
    X(NOT_NDN, "not_ndn", "an Ethernet frame of another protocol") \
    X(NOT_FOR_US, "not_for_us", "an Ethernet frame for another address") \
    X(BAD_IP, "bad_ip", "an IP, UDP, ARP or ICMP header that is wrong or cut short") \
    X(BAD_CHECKSUM, "bad_checksum", "an IP, UDP or ICMP checksum that is wrong") \
    X(UNCUT_BATCH, "uncut_udp_batch", "a sender's batch of datagrams that a virtual link left whole") \
    X(IP_FRAGMENTS, "ip_fragments", "IP fragments that could not be joined") \
    X(BAD_VXLAN, "bad_vxlan", "a VXLAN header that is wrong or cut short") \
    X(UNKNOWN_VNI, "unknown_vni", "VXLAN from a host that has no face with that VNI") \
    X(WRONG_INNER_MAC, "wrong_inner_mac", "VXLAN whose inner addresses are not those of its face") \
    X(NO_NEIGHBOUR, "no_neighbour", "for a next hop whose Ethernet address was not found") \
    X(SLOW_PATH_FULL, "slow_path_full", "ARP, ICMP or new remotes came faster than they are read") \
    X(UNKNOWN_FACE, "unknown_face", "from an address or VLAN that no face has") \
    X(NOT_ALLOWED, "not_allowed", "from an address outside the subnets of `allow`") \
    X(FACE_LIMIT, "face_limit", "from a new remote while the faces are at their limit") \
    X(FACE_SHARE, "face_share", "from an address or user that has its share of the faces") \
    X(DESCRIPTOR_LIMIT, "descriptor_limit", "a connection for which no open file could be spared") \
    X(WEBSOCKET_HANDSHAKE, "websocket_handshake", "a request that is no WebSocket handshake") \
    X(WEBSOCKET_ORIGIN, "websocket_origin", "a page from a site outside `origins`") \
    X(WEBSOCKET_TIMEOUT, "websocket_timeout", "a handshake that was not finished in time") \
    X(WEBSOCKET_CROWDED, "websocket_crowded", "an unfinished handshake that gave way to another") \
    X(WEBSOCKET_FRAME, "websocket_frame", "a WebSocket frame that is malformed, or holds text") \
    X(WEBSOCKET_OVERSIZE, "websocket_oversize", "a WebSocket message above 9,216 bytes") \
    X(NO_BUFFER, "no_buffer", "the packet buffers ran out") \
    X(WORKER_FULL, "worker_queue_full", "a worker fell behind") \
    X(RECEIVE_FULL, "receive_queue_full", "a port's or socket's receive queue overflowed") \
    X(SEND_FULL, "send_queue_full", "a port or socket could not take more") \
    X(SEND_FAILED, "send_failed", "the kernel refused a datagram")
// clang-format on

#define DROP_ENUM(id, name, meaning) DROP_##id,
enum drop { DROP_NONE, DROP_REASONS(DROP_ENUM) DROP_COUNT };

/* By enum drop; row 0 is unused. */
extern const struct drop_reason {
    const char *name;
    const char *meaning;
} drop_reasons[DROP_COUNT];

/* One thread counts; any may READ_ONCE. */
struct drop_counts {
    uint64_t count[DROP_COUNT];
};

static inline void drops_add(struct drop_counts *drops, enum drop reason, uint64_t packets)
{
    COUNTER_ADD(drops->count[reason], packets);
}

static inline void drops_sum(struct drop_counts *total, const struct drop_counts *drops)
{
    for (int reason = 0; reason < DROP_COUNT; reason++)
        total->count[reason] += READ_ONCE(drops->count[reason]);
}
