/* A router's configuration: its keys, and the structs that they fill.
 * docs/reference/configuration.md explains them. Everything lives in the caller's arena. */
#pragma once

#include "common/net/address.h"
#include "common/net/allow_list.h"
#include "common/net/ip_host.h"
#include "common/rpc/host_port.h"
#include "common/text/units.h"
#include "dataplane/disk/settings.h"
#include "dataplane/dpdk/hugepages.h"
#include "dataplane/face/congestion.h"
#include "dataplane/face/face_slots.h"
#include "dataplane/face/transport.h"
#include "dataplane/face/tunnel.h"
#include "dataplane/mobility/settings.h"
#include "dataplane/trust/registration.h"
#include "dataplane/trust/rules.h"
#include "ndn/name_uri.h"
#include "strategies/policy/binding.h"
#include "strategies/policy/layers.h"

enum { ROUTER_REGION_LIMIT = 64 };

enum poll_mode { POLL_ADAPTIVE, POLL_BUSY };
enum nfd_access { NFD_ACCESS_FULL, NFD_ACCESS_OWN_ROUTES, NFD_ACCESS_OFF };

struct port_config {
    const struct node *origin;
    const char *name, *device;
    struct address mac;   /* ADDRESS_NONE when absent */
    uint64_t mtu, queues; /* 0 when absent */
    struct list ip;       /* of struct ip_subnet */
    struct list gateway;  /* of struct in6_addr */
    struct list allow;    /* as a listener's */
    uint64_t ip_vlan, udp_port, udp_mtu;
    bool on_demand, pause_frames;
};

struct route_config {
    const struct node *origin;
    struct name prefix;
    const char *face;
    uint64_t cost;
};

struct prefix_config {
    const struct node *origin;
    struct name prefix;
    struct strategy_choice strategy;
    struct list parameters; /* NAME=NUMBER texts for the forwarding strategy */
    bool pin;
    uint64_t quota; /* bytes; 0 when absent */
};

static inline bool prefix_has_rule(const struct prefix_config *row)
{
    return row->pin || row->quota;
}

/* Whether a row is there for its pin or quota alone, and says nothing of strategies. */
static inline bool prefix_is_only_rule(const struct prefix_config *row)
{
    return prefix_has_rule(row) &&
           memcmp(&row->strategy, &STRATEGY_UNCHOSEN, sizeof row->strategy) == 0;
}

struct config {
    const struct node *origin; /* NULL without a file */
    struct router_section {
        const struct node *origin;
        const char *name, *key_file, *state_dir;
        uint64_t id; /* 0 when absent */
        uint64_t workers, max_faces, max_routes, face_idle, udp_mtu;
        uint64_t interest_rate; /* 0 when absent */
        struct list cores;      /* of uint64_t */
        struct list regions;    /* of struct name */
        enum poll_mode poll;
    } router;
    struct dpdk_section {
        const struct node *origin;
        enum hugepage_mode hugepages;
        uint64_t mbufs;
        struct list eal_args; /* of const char * */
        bool telemetry;
    } dpdk;
    struct cache_section {
        const struct node *origin;
        struct capacity capacity;
        bool warm_restart;
        struct strategy_choice strategy;
        struct binding binding;
        struct disk_settings disk;
    } cache;
    struct pit_section {
        const struct node *origin;
        uint64_t capacity, suppression, max_suppression, reassembly;
    } pit;
    struct cooperation_settings cooperation;
    struct mobility_settings mobility;
    struct congestion_settings congestion;
    struct registration_settings registration;
    struct list ports, faces, routes, prefixes; /* of struct port_config, face_config and so on */
    struct list trust;                          /* of struct trust_config */
    struct list listen; /* of struct listener_config; `items` is NULL when absent */
    struct management_section {
        const struct node *origin;
        const char *socket, *group;
        struct address metrics;    /* only its socket address is used; ADDRESS_NONE when absent */
        struct list metrics_allow; /* as a listener's */
        struct host_port listen;
        const char *tls_file;
        enum nfd_access nfd;
    } management;
};

/* Schema rows shared by the configuration file, management requests and command lines. `in` is the
 * struct that they fill. `typed` makes the main values positional arguments on the command line. */
// clang-format off
#define NAME_FIELD(key, in, member, ...) \
    {key, FIELD_PARSED, offsetof(in, member), __VA_ARGS__, .parse = name_parse}

#define CHOICE_FIELD(key, in, member, names, help) \
    {key, FIELD_CHOICE, offsetof(in, member), help, .optional = true, .live = true, \
     .name_at = (names)}

#define STRATEGY_FIELDS(in) \
    CHOICE_FIELD("strategy", in, strategy.preset, preset_name_at, "a caching preset"), \
    CHOICE_FIELD("admission", in, strategy.admission, admission_name_at, \
                 "which Data to keep, in place of the preset's"), \
    CHOICE_FIELD("search", in, strategy.search, search_name_at, \
                 "where a miss goes first, in place of the preset's")

#define FACE_FIELDS(typed) \
    ORIGIN_FIELD(struct face_config), \
    {"name", FIELD_TEXT, offsetof(struct face_config, name), "what routes call the face", \
     .required = true, .positional = (typed)}, \
    {"remote", FIELD_PARSED, offsetof(struct face_config, remote), \
     "udp://HOST:PORT, tcp://HOST:PORT, unix:///PATH, or ether://MAC on a port", \
     .required = true, .parse = address_parse_unresolved, .positional = (typed)}, \
    {"port", FIELD_TEXT, offsetof(struct face_config, port), "the DPDK port that it is on", \
     .value_name = "NAME"}, \
    {"interface", FIELD_TEXT, offsetof(struct face_config, interface), \
     "the kernel interface on which a UDP multicast face joins its group", .value_name = "NAME"}, \
    {"vlan", FIELD_COUNT, offsetof(struct face_config, vlan), "the VLAN of an Ethernet face", \
     .least = 1, .most = 4094}, \
    {"listener", FIELD_PARSED, offsetof(struct face_config, listener), \
     "the listener that a UDP face sends from", .parse = address_parse_unresolved, \
     .value_name = "URI"}, \
    {"next_hop", FIELD_PARSED, offsetof(struct face_config, next_hop), \
     "the station that a UDP face on a port sends to, in place of asking", \
     .parse = address_parse_mac, .value_name = "MAC"}, \
    {"vni", FIELD_PARSED, offsetof(struct face_config, tunnel), \
     "the VXLAN network of a udp://HOST:4789 face on a port", .parse = tunnel_parse, \
     .value_name = "N"}, \
    {"inner_local", FIELD_PARSED, offsetof(struct face_config, inner_local), \
     "this end's Ethernet address inside VXLAN", .parse = address_parse_mac, .value_name = "MAC"}, \
    {"inner_remote", FIELD_PARSED, offsetof(struct face_config, inner_remote), \
     "the far end's Ethernet address inside VXLAN", .parse = address_parse_mac, \
     .value_name = "MAC"}, \
    {"mtu", FIELD_COUNT, offsetof(struct face_config, mtu), \
     "bytes above which packets are sent in fragments", .least = 256, .most = 9000}, \
    {"interest_rate", FIELD_COUNT, offsetof(struct face_config, interest_rate), \
     "the most Interests a second that are taken from it", .least = 1, \
     .most = INTEREST_RATE_LIMIT}, \
    {"reliability", FIELD_BOOL, offsetof(struct face_config, reliability), \
     .help = "repeat the frames that the link loses"}, \
    {"peer", FIELD_BOOL, offsetof(struct face_config, peer), \
     .help = "the remote is a cooperating router"}, \
    {"local", FIELD_BOOL, offsetof(struct face_config, local), \
     .help = "the remote is an application on this host, and may use /localhost"}

#define ROUTE_KEY_FIELDS(typed) \
    ORIGIN_FIELD(struct route_config), \
    NAME_FIELD("prefix", struct route_config, prefix, "a name prefix, such as /video", \
               .required = true, .positional = (typed)), \
    {"face", FIELD_TEXT, offsetof(struct route_config, face), "the next hop's name or id", \
     .required = true, .positional = (typed)}

#define ROUTE_FIELDS(typed) \
    ROUTE_KEY_FIELDS(typed), \
    {"cost", FIELD_COUNT, offsetof(struct route_config, cost), "the lowest is tried first", "0", \
     .most = UINT32_MAX}

/* The arguments complete the row for `prefix`: required in a file, and / by default elsewhere. */
#define PREFIX_KEY_FIELDS(...) \
    ORIGIN_FIELD(struct prefix_config), \
    NAME_FIELD("prefix", struct prefix_config, prefix, \
               "a name prefix, such as /sync; / is the whole router", __VA_ARGS__)

#define PREFIX_FIELDS(...) \
    PREFIX_KEY_FIELDS(__VA_ARGS__), \
    {"forwarding", FIELD_CHOICE, offsetof(struct prefix_config, strategy.forwarding), \
     "how Interests use the next hops", .optional = true, .name_at = forwarding_name_at}, \
    {"parameters", FIELD_LIST, offsetof(struct prefix_config, parameters), \
     "of the forwarding strategy", .most = STRATEGY_PARAMETER_LIMIT, LIST_OF_TEXTS, \
     .value_name = "NAME=NUMBER"}, \
    STRATEGY_FIELDS(struct prefix_config), \
    CHOICE_FIELD("eviction", struct prefix_config, strategy.eviction, eviction_name_at, \
                 "what goes when the cache is full, in place of the preset's; only for /")
// clang-format on

extern const struct field config_fields[];
extern const struct field route_item; /* the `item` of a list of struct route_config */

/* Binds a document, which may be NULL, and checks all that can be checked without opening any
 * device or socket. Errors name the file, the line and the key. */
bool config_bind(const struct node *root, struct config *config, struct arena *arena,
                 struct error *error);

/* Runs the checks that involve several keys. */
bool config_check(const struct config *config, struct error *error);
bool config_check_face(const struct config *config, const struct face_config *face,
                       struct error *error);

/* config_bind leaves host names unresolved. config_resolve_listeners resolves those that the router
 * listens on, and fails with a system error. config_warn_of_hosts logs a warning for each host name
 * that would not work now. */
bool config_resolve_listeners(struct config *config, struct error *error);
void config_warn_of_hosts(struct config *config);

/* Returns the index of the named port, or -1 with an error. */
long config_find_port(const struct config *config, const char *name, struct error *error);

/* Returns the index of a face's port: the one that it names, or else the one whose subnet or memif
 * socket matches its remote. Returns -1 for a face on a kernel socket. */
long config_face_port(const struct config *config, const struct face_config *face);

struct ip_host config_ip_host(const struct port_config *port);

/* Returns the index of the port whose device is this memif:// address, or -1. */
long config_memif_port(const struct config *config, const struct address *remote);

/* Steps of config_bind, config_check and config_check_face. config_add_memif_faces gives each memif
 * port that has no face a local one, named after the port. */
bool config_add_memif_faces(struct config *config, struct arena *arena, struct error *error);
bool config_check_port_memif(const struct port_config *port, struct error *error);
bool config_check_face_memif(const struct config *config, const struct face_config *face,
                             struct error *error);
bool config_check_port_ip(const struct port_config *port, struct error *error);
bool config_check_face_ip(const struct config *config, const struct face_config *face,
                          struct error *error);

bool config_check_cache(const struct config *config, struct error *error);

/* Writes the rules of checked `prefixes`, at most CACHE_RULE_LIMIT, and returns their number. */
size_t config_list_rules(const struct list *prefixes, struct cache_rule *list);

/* How much of the memory can be pinned, where there is no disk. It is a little less than each shard
 * allows, since names do not fall evenly among the workers. */
#define MEMORY_PINNED_SHARE 0.9

/* Returns true, and says why in *warning, if a row's quota can have no effect. */
bool config_warn_of_quota(const struct config *config, const struct prefix_config *row,
                          struct error *warning);

/* Checks that the router has what a strategy needs. An error points at a key of `origin`. */
bool config_check_strategy(const struct config *config, const struct strategy_choice *choice,
                           const struct node *origin, struct error *error);

/* Checks a prefix's strategy and parameters. Only the prefix / can name an eviction policy. */
bool config_check_prefix(const struct config *config, const struct prefix_config *prefix,
                         struct error *error);

/* Returns the router-wide strategy choices that the file makes, before any policy or command. */
struct layers config_layers(const struct config *config);

/* Logs a warning for each row of `prefixes` that chooses nothing, whose quota has no effect, or
 * whose preset expects an eviction policy that these layers do not select. If `warnings`, a JSON
 * array, is not NULL, it also adds them there. */
void config_warn_of_prefixes(const struct config *config, const struct layers *layers,
                             json_t *warnings);

/* Derives a key for one purpose from `key_file`. */
bool config_derive_key(const struct config *config, const char *purpose,
                       uint8_t derived[DIGEST_SIZE], struct error *error);

/* Derives the seed of name hashes from `key_file`. */
bool config_read_key(const struct config *config, uint64_t *seed, struct error *error);
