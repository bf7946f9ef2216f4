/* Reads the controller's configuration file: the network, how to reach its routers, and the
 * strategy. docs/reference/controller.md explains the keys. Each `origin` member is the place in
 * the file that its struct was read from, for error messages. */
#pragma once

#include "common/net/address.h"
#include "common/rpc/host_port.h"
#include "control/controller/round/network.h"
#include "control/controller/round/settings.h"

enum { CONTROLLER_FILE_VERSION = 1 };

/* Names a router's face to a neighbour, for a face that is not named after that neighbour. */
struct face_alias {
    const struct node *origin;
    const char *to, *face;
    uint32_t node; /* the number of the neighbour that `to` names */
};

struct router_entry {
    const struct node *origin;
    const char *node, *socket;
    struct host_port address;
    struct list faces; /* struct face_alias */
};

/* An origin server: the names that it serves, and the router that it is attached to. */
struct origin_entry {
    const struct node *origin;
    struct name prefix;
    const char *node, *face;
    uint64_t delay;
};

/* Which of the prefixes that applications register are routed through the network. */
struct registration_limits {
    const struct node *origin;
    struct list allow; /* struct name */
    uint64_t per_router, limit;
};

struct controller_config {
    const struct node *origin;
    uint64_t version;
    const char *topology, *sockets, *state_dir, *plan;
    uint64_t delay, seed, heartbeat, dead_after;
    struct list routers, origins; /* struct router_entry, struct origin_entry */
    struct registration_limits registrations;
    struct strategy_choice strategy;
    struct loop_settings loop;
    struct controller_management {
        const struct node *origin;
        const char *socket, *group, *tls_file;
        struct address metrics;    /* ADDRESS_NONE when absent */
        struct list metrics_allow; /* struct allowed_subnet */
    } management;

    /* The members below are derived from the file. */
    const char *path;
    struct network network;       /* the origins of one prefix are side by side */
    struct list prefixes;         /* struct name: those of the origins, each once */
    struct router_entry *by_node; /* an entry for every node, each with a socket or an address */
    uint64_t hash;                /* of the file's settings and the topology's links */
    struct arena arena;
};

extern const struct field controller_fields[];

/* Reads the file and its topology, and checks all that can be checked without a router or a key.
 * `path` must outlast the configuration. Close the configuration even if this fails. */
bool controller_config_open(struct controller_config *config, const char *path,
                            struct error *error);
void controller_config_close(struct controller_config *config);

/* Whether any router is reached over TLS. */
bool controller_config_has_addresses(const struct controller_config *config);

/* Whether a prefix that an application has registered may be routed. It may if an entry of
 * `registrations.allow` covers it more closely than any origin's prefix does. */
bool controller_config_allows(const struct controller_config *config, struct name prefix);
