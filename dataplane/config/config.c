#include "dataplane/config/config.h"

#include "common/metrics/server.h"
#include "dataplane/config/check.h"
#include "dataplane/dpdk/device.h"
#include "dataplane/socket/udp_transport.h"
#include "dataplane/socket/web_origins.h"

// clang-format off
#define SECTION(member, text) \
    {#member, FIELD_SECTION, offsetof(struct config, member), text, .fields = member##_fields}
#define ALLOW(key, in, member, help) \
    {key, FIELD_LIST, offsetof(in, member), help, .live = true, .most = ALLOW_LIST_LIMIT, \
     LIST_OF(struct allowed_subnet, .type = FIELD_PARSED, .parse = allowed_subnet_parse)}
// clang-format on

#define ROUTER(member) offsetof(struct router_section, member)
static const struct field router_fields[] = {
    ORIGIN_FIELD(struct router_section),
    {"name", FIELD_TEXT, ROUTER(name), "shown in status", .fallback = "cairn"},
    {"id", FIELD_COUNT, ROUTER(id), "what cooperating routers call this one", .least = 1,
     .most = UINT32_MAX},
    {"workers", FIELD_COUNT, ROUTER(workers), "forwarding threads", .least = 1,
     .most = WORKER_LIMIT},
    {"cores", FIELD_LIST, ROUTER(cores), "one for each worker", .most = WORKER_LIMIT,
     LIST_OF(uint64_t, .type = FIELD_COUNT, .most = CPU_SETSIZE - 1)},
    {"poll", FIELD_CHOICE, ROUTER(poll), "whether idle workers sleep",
     .choices = (const char *const[]){"adaptive", "busy", NULL}},
    {"key_file", FIELD_PATH, ROUTER(key_file), .help = "the key that cooperating routers share"},
    {"state_dir", FIELD_PATH, ROUTER(state_dir), .help = "a folder that the router may write"},
    {"regions", FIELD_LIST, ROUTER(regions), "where forwarding hints end",
     .most = ROUTER_REGION_LIMIT, LIST_OF(struct name, .type = FIELD_PARSED, .parse = name_parse)},
    {"max_faces", FIELD_COUNT, ROUTER(max_faces), "faces of all kinds", "4000", .least = 1,
     .most = 65535},
    {"max_routes", FIELD_COUNT, ROUTER(max_routes), "prefixes in the FIB", "4e6", .least = 1,
     .most = 1e8},
    {"face_idle", FIELD_DURATION, ROUTER(face_idle), "silence that ends a face made on demand",
     "10min", .least = 100 * MILLISECOND},
    {"udp_mtu", FIELD_COUNT, ROUTER(udp_mtu),
     "the `mtu` of kernel UDP faces to one host that give none", "8800", .least = LINK_MTU_LEAST,
     .most = UDP_MTU_LIMIT},
    {"interest_rate", FIELD_COUNT, ROUTER(interest_rate),
     "the most Interests a second from each face made on demand", .live = true, .least = 1,
     .most = INTEREST_RATE_LIMIT},
    {0},
};

#define DPDK(member) offsetof(struct dpdk_section, member)
static const struct field dpdk_fields[] = {
    ORIGIN_FIELD(struct dpdk_section),
    {"hugepages", FIELD_CHOICE, DPDK(hugepages), "for packet buffers",
     .choices = hugepage_mode_names},
    {"mbufs", FIELD_COUNT, DPDK(mbufs), "packet buffers for each port", .least = 1024, .most = 1e8},
    {"eal_args", FIELD_LIST, DPDK(eal_args), "passed to DPDK", .most = 128, LIST_OF_TEXTS},
    {"telemetry", FIELD_BOOL, DPDK(telemetry), "open DPDK's telemetry socket", .fallback = "false"},
    {0},
};

#define DISK(member) offsetof(struct disk_settings, member)
static const struct field disk_fields[] = {
    ORIGIN_FIELD(struct disk_settings),
    {"path", FIELD_PATH, DISK(path), .help = "a file or a block device"},
    {"capacity", FIELD_SIZE, DISK(capacity), "its size; all of a block device when absent",
     .least = DISK_CAPACITY_LEAST, .most = DISK_CAPACITY_LIMIT},
    {"packets", FIELD_COUNT, DISK(packets), "the most that its index in memory holds",
     .least = DISK_PACKETS_LEAST, .most = DISK_PACKET_LIMIT},
    {"write_rate", FIELD_SIZE, DISK(write_rate), "the most bytes a second to write, on average",
     .least = KIB, .most = 1024 * GIB},
    {0},
};

static const struct field cache_fields[] = {
    ORIGIN_FIELD(struct cache_section),
    {"capacity", FIELD_CAPACITY, offsetof(struct cache_section, capacity), "bytes or packets",
     .fallback = "64MiB"},
    {"warm_restart", FIELD_BOOL, offsetof(struct cache_section, warm_restart),
     "keep the cache in router.state_dir over a restart", .fallback = "true"},
    STRATEGY_FIELDS(struct cache_section),
    CHOICE_FIELD("eviction", struct cache_section, strategy.eviction, eviction_name_at,
                 "what goes when the store is full"),
    {"binding", FIELD_SECTION, offsetof(struct cache_section, binding),
     "the only traffic to keep and serve", .live = true, .fields = binding_fields},
    {"disk", FIELD_SECTION, offsetof(struct cache_section, disk), "a second tier, below memory",
     .fields = disk_fields},
    {0},
};

#define PIT(member) offsetof(struct pit_section, member)
static const struct field pit_fields[] = {
    ORIGIN_FIELD(struct pit_section),
    {"capacity", FIELD_COUNT, PIT(capacity), "pending Interests", "262144", .least = 16,
     .most = PIT_CAPACITY_LIMIT},
    {"suppression", FIELD_DURATION, PIT(suppression), "before a retransmission is forwarded",
     "10ms", .most = 60 * SECOND},
    {"max_suppression", FIELD_DURATION, PIT(max_suppression), "which doubles up to this", "250ms",
     .most = 60 * SECOND},
    {"reassembly", FIELD_COUNT, PIT(reassembly), "packets in fragments at once, for each worker",
     "1024", .least = 8, .most = 1e6},
    {0},
};

static const struct field cooperation_fields[] = {
    COOPERATION_FIELDS(0),
    {"clock_skew", FIELD_DURATION, SETTING_AT(0, clock_skew),
     "by which a digest message's time may differ from this router's", "60s", .least = SECOND,
     .most = 86400 * SECOND},
    {0},
};

#define CONGESTION(member) offsetof(struct congestion_settings, member)
static const struct field congestion_fields[] = {
    {"marking", FIELD_BOOL, CONGESTION(marking), "whether a long send queue marks packets",
     .fallback = "true"},
    {"threshold", FIELD_SIZE, CONGESTION(threshold), "above which a queue is long", "64KiB",
     .most = GIB},
    {"interval", FIELD_DURATION, CONGESTION(interval), "for which it must stay so", "100ms",
     .least = MILLISECOND, .most = 60 * SECOND},
    {"local_interval", FIELD_DURATION, CONGESTION(local_interval), "the same for a local face",
     "10ms", .least = MILLISECOND, .most = 60 * SECOND},
    {0},
};

static const struct field listener_fields[] = {
    ORIGIN_FIELD(struct listener_config),
    {"address", FIELD_PARSED, offsetof(struct listener_config, address),
     "udp://, tcp:// or ws://HOST:PORT, or unix:///PATH; alone, it can be the whole item",
     .required = true, .parse = address_parse_unresolved},
    ALLOW("allow", struct listener_config, allow, "the only subnets that get faces on demand"),
    {"origins", FIELD_LIST, offsetof(struct listener_config, origins),
     "the only web sites whose pages may use a ws:// listener", .most = WEB_ORIGIN_LIMIT,
     LIST_OF(struct web_origin, .type = FIELD_PARSED, .parse = web_origin_parse)},
    {"local", FIELD_BOOL, offsetof(struct listener_config, local),
     .help = "a ws:// listener's clients on loopback may use /localhost"},
    {0},
};

#define PORT(member) offsetof(struct port_config, member)
static const struct field port_fields[] = {
    ORIGIN_FIELD(struct port_config),
    {"name", FIELD_TEXT, PORT(name), "what faces call the port", .required = true},
    {"device", FIELD_TEXT, PORT(device), "a PCI address, a DPDK virtual device or memif:///PATH",
     .required = true},
    {"mac", FIELD_PARSED, PORT(mac), "the port's address", .parse = address_parse_mac},
    {"mtu", FIELD_COUNT, PORT(mtu), "bytes after the Ethernet header", .least = LINK_MTU_LEAST,
     .most = PORT_MTU_LIMIT},
    {"queues", FIELD_COUNT, PORT(queues), "at most one for each worker", .least = 1,
     .most = WORKER_LIMIT},
    {"on_demand", FIELD_BOOL, PORT(on_demand), "whether a new remote gets a face",
     .fallback = "true"},
    ALLOW("allow", struct port_config, allow, "the only subnets that get UDP faces on demand"),
    {"ip", FIELD_LIST, PORT(ip), "the port's address in each IP version", .most = IP_VERSIONS,
     LIST_OF(struct ip_subnet, .type = FIELD_PARSED, .parse = ip_parse_subnet)},
    {"gateway", FIELD_LIST, PORT(gateway), "the way to other subnets", .most = IP_VERSIONS,
     LIST_OF(struct in6_addr, .type = FIELD_PARSED, .parse = ip_parse)},
    {"ip_vlan", FIELD_COUNT, PORT(ip_vlan), "the VLAN that those are on", .least = 1, .most = 4094},
    {"udp_port", FIELD_COUNT, PORT(udp_port), "of the port's UDP faces", "6363", .least = 1,
     .most = UINT16_MAX},
    {"udp_mtu", FIELD_COUNT, PORT(udp_mtu), "the `mtu` of UDP faces that give none", "8800",
     .least = LINK_MTU_LEAST, .most = PORT_MTU_LIMIT},
    {"pause_frames", FIELD_BOOL, PORT(pause_frames), "leave a NIC's pause frames on",
     .fallback = "false"},
    {0},
};

static const struct field management_fields[] = {
    ORIGIN_FIELD(struct management_section),
    {"socket", FIELD_PATH, offsetof(struct management_section, socket), .help = "a Unix socket"},
    {"group", FIELD_TEXT, offsetof(struct management_section, group),
     .help = "who else may open it"},
    {"metrics", FIELD_PARSED, offsetof(struct management_section, metrics),
     "HOST:PORT to serve Prometheus on", .parse = metrics_parse_address},
    ALLOW("metrics_allow", struct management_section, metrics_allow,
          "the only subnets that may read them"),
    {"listen", FIELD_PARSED, offsetof(struct management_section, listen),
     "where a controller on another host connects", .parse = host_port_parse},
    {"tls_file", FIELD_PATH, offsetof(struct management_section, tls_file),
     .help = "this router's file from `cairn control keys`"},
    {"nfd", FIELD_CHOICE, offsetof(struct management_section, nfd),
     "what local applications may do through NFD's protocol", "full",
     .choices = (const char *const[]){"full", "own-routes", "off", NULL}},
    {0},
};

static const struct field face_fields[] = {FACE_FIELDS(false), {0}};
static const struct field route_fields[] = {ROUTE_FIELDS(false), {0}};
static const struct field prefix_fields[] = {
    PREFIX_FIELDS(.required = true),
    {"pin", FIELD_BOOL, offsetof(struct prefix_config, pin),
     .help = "always cache its Data, and never evict it"},
    {"quota", FIELD_SIZE, offsetof(struct prefix_config, quota),
     "the most bytes that its Data may take in each tier", .least = 1, .most = QUOTA_LIMIT},
    {0},
};

const struct field route_item = {.type = FIELD_SECTION, .fields = route_fields};

const struct field config_fields[] = {
    ORIGIN_FIELD(struct config),
    SECTION(router, "threads and limits"),
    SECTION(dpdk, "memory"),
    SECTION(cache, "the content store"),
    SECTION(cooperation, "the cooperative strategies"),
    SECTION(congestion, "congestion marks"),
    SECTION(mobility, "mobile producers"),
    SECTION(pit, "pending Interests"),
    {"ports", FIELD_LIST, offsetof(struct config, ports), "DPDK ports", .most = PORT_LIMIT,
     LIST_OF_SECTIONS(struct port_config, port_fields)},
    {"listen", FIELD_LIST, offsetof(struct config, listen), "kernel sockets",
     .most = SOCKET_LIMIT - 4,
     LIST_OF(struct listener_config, .type = FIELD_SECTION, .fields = listener_fields,
             .shorthand = true)},
    {"faces", FIELD_LIST, offsetof(struct config, faces), "links to neighbours", .live = true,
     .most = 65535, LIST_OF_SECTIONS(struct face_config, face_fields)},
    {"routes", FIELD_LIST, offsetof(struct config, routes), "next hops by prefix", .live = true,
     .item = &route_item, .item_size = sizeof(struct route_config)},
    {"prefixes", FIELD_LIST, offsetof(struct config, prefixes),
     "strategies, pins and quotas by prefix", .live = true,
     LIST_OF_SECTIONS(struct prefix_config, prefix_fields)},
    {"trust", FIELD_LIST, offsetof(struct config, trust), "checks of Data by prefix", .live = true,
     .most = TRUST_RULE_LIMIT, LIST_OF_SECTIONS(struct trust_config, trust_fields)},
    SECTION(registration, "prefixes that come from other hosts, or go to them"),
    SECTION(management, "how `cairn` reaches the router"),
    {0},
};

bool config_bind(const struct node *root, struct config *config, struct arena *arena,
                 struct error *error)
{
    *config = (struct config){0};
    if (!schema_bind(config_fields, root, config, arena, error))
        return false;
    config->cache.strategy.forwarding = -1;
    if (!config->router.workers)
        config->router.workers = MAX(config->router.cores.count, 1);
    return binding_choose(&config->cache.binding, &config->cache.strategy, error) &&
           config_add_memif_faces(config, arena, error) && config_check(config, error) &&
           config_check_registration(config, error);
}
