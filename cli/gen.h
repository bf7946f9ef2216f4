/* The flags that the generator's commands share. Each macro takes the struct that it fills, which
 * has a `struct tester_options tester`, and for some a `struct gen_load load`. */
#pragma once

#include <sched.h>

#include "cli/command.h"
#include "ndn/name_uri.h"
#include "tools/gen/gen.h"
#include "tools/gen/roaming.h"

#define GEN_DURATION_LIMIT (SECOND * 86400 * 365)

// clang-format off
#define GEN_PORT_FLAGS(in, side, prefix) \
    {prefix "port", FIELD_TEXT, offsetof(in, tester.sides[side].port), \
     "a DPDK port in place of UDP: a PCI address, or such as net_af_packet0,iface=eth1", \
     .value_name = "DEVICE"}, \
    {prefix "mac", FIELD_PARSED, offsetof(in, tester.sides[side].mac), \
     "that port's address, if not its own", .parse = address_parse_mac, .value_name = "MAC"}

#define GEN_CONSUMER_LINK_FLAGS(in) \
    {"remote", FIELD_PARSED, offsetof(in, tester.sides[CONSUMER].remote), \
     "the forwarder: udp://HOST:PORT, memif:///PATH, or ether://MAC with --port (default " TESTER_REMOTE ")", \
     .parse = address_parse_udp, .value_name = "URI"}, \
    {"local", FIELD_PARSED, offsetof(in, tester.sides[CONSUMER].local), \
     "the UDP address to ask from", .parse = address_parse_udp, .value_name = "URI"}, \
    GEN_PORT_FLAGS(in, CONSUMER, ""), \
    {"vlan", FIELD_COUNT, offsetof(in, tester.sides[CONSUMER].vlan), "the VLAN to ask on", \
     .least = 1, .most = 4094}

#define GEN_PRODUCER_LINK_FLAGS(in, prefix) \
    {"listen", FIELD_PARSED, offsetof(in, tester.sides[PRODUCER].local), \
     "the UDP address or memif:///PATH to answer at (default " TESTER_LISTEN ")", .parse = address_parse_udp, \
     .value_name = "URI"}, \
    GEN_PORT_FLAGS(in, PRODUCER, prefix)

#define GEN_MOBILE_FLAGS(in) \
    {"attach", FIELD_LIST, offsetof(in, mobile.routers), \
     "be a mobile producer at this router; repeat it for those that SIGUSR1 moves on to", \
     .most = ROAMING_ROUTER_LIMIT, .value_name = "URI", LIST_OF(struct address, .type = FIELD_PARSED, .parse = address_parse)}, \
    {"key", FIELD_PATH, offsetof(in, mobile.key), .help = "the private key that signs its Updates"}, \
    {"move_every", FIELD_DURATION, offsetof(in, mobile.move_every), "move on a timer too", \
     .least = MILLISECOND, .most = GEN_DURATION_LIMIT}, \
    {"route_lifetime", FIELD_DURATION, offsetof(in, mobile.route_lifetime), \
     "that its Updates ask for; they are repeated three times as often", "30s", \
     .least = 500 * MILLISECOND, .most = UPDATE_LIFETIME_LIMIT}, \
    {"greedy_prefix", FIELD_PARSED, offsetof(in, mobile.greedy_prefix), \
     "what comes before its id in its name", GREEDY_PREFIX, .parse = greedy_parse_prefix, \
     .value_name = "NAME"}

#define GEN_HOST_FLAGS(in) \
    {"mtu", FIELD_COUNT, offsetof(in, tester.mtu), \
     "bytes above which packets are sent in fragments", .least = LINK_MTU_LEAST, \
     .most = PORT_MTU_LIMIT}, \
    {"cores", FIELD_LIST, offsetof(in, tester.cores), \
     "the core to run on; with both sides, a second is the producer's", .most = 2, \
     LIST_OF(uint64_t, .type = FIELD_COUNT, .most = CPU_SETSIZE - 1), .value_name = "N[,N]"}, \
    {"hugepages", FIELD_CHOICE, offsetof(in, tester.hugepages), "for a port's buffers", \
     .choices = hugepage_mode_names}, \
    {"eal_arg", FIELD_LIST, offsetof(in, tester.eal_args), "passed to DPDK; may be repeated", \
     .most = 128, LIST_OF_TEXTS}, \
    JSON_FLAG(in)

#define GEN_PREFIX_FLAG(in) \
    {"prefix", FIELD_PARSED, offsetof(in, load.consumer.prefix), "what all names start with", \
     "/cairn/gen", .parse = name_parse, .value_name = "NAME"}

#define GEN_TOKEN_FLAG(in, member) \
    {"pit_tokens", FIELD_BOOL, offsetof(in, member), \
     .help = "put a PIT token on each Interest"}

#define GEN_INTEREST_FLAGS(in) \
    {"name_length", FIELD_SIZE, offsetof(in, load.consumer.name_length), \
     "pad names to this many encoded bytes", .least = 1, .most = CONSUMER_NAME_LIMIT}, \
    {"lifetime", FIELD_DURATION, offsetof(in, load.consumer.lifetime), \
     "of an Interest, which then counts as lost", "1s", .least = MILLISECOND, \
     .most = 600 * SECOND}, \
    {"must_be_fresh", FIELD_BOOL, offsetof(in, load.consumer.must_be_fresh), \
     .help = "set MustBeFresh"}, \
    GEN_TOKEN_FLAG(in, load.consumer.pit_tokens)

#define GEN_FRESHNESS_FLAG(in, member) \
    {"freshness", FIELD_DURATION, offsetof(in, member), "the Data's FreshnessPeriod", "1h", \
     .most = GEN_DURATION_LIMIT}

#define GEN_LIFESPAN_FLAG(in, member) \
    {"duration", FIELD_DURATION, offsetof(in, member), "stop after this; else at Ctrl-C", \
     .least = MILLISECOND, .most = GEN_DURATION_LIMIT}
// clang-format on
