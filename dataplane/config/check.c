/* The checks of a configuration that no single key's row can make. */
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <unistd.h>

#include "common/log.h"
#include "common/rpc/tls.h"
#include "dataplane/config/check.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/port/port.h"
#include "dataplane/socket/web_origins.h"

bool config_check_strategy(const struct config *config, const struct strategy_choice *choice,
                           const struct node *origin, struct error *error)
{
    return config->router.key_file ||
           !strategy_needs_digests(strategy_resolve(choice, STRATEGY_DEFAULT)) ||
           refuse(origin, choice->search >= 0 ? "search" : "strategy",
                  "neighbour search needs `router.key_file`, with the same key on every peer");
}

bool config_check_prefix(const struct config *config, const struct prefix_config *prefix,
                         struct error *error)
{
    if (prefix->prefix.size && prefix->strategy.eviction >= 0)
        return refuse(prefix->origin, "eviction",
                      "the whole cache has one eviction policy, so a prefix cannot have its own; "
                      "give it for the prefix /, or as `cache.eviction`");
    struct prefix_choice choice;
    if (!prefix_choice_parse(&prefix->strategy, prefix->parameters, &choice, error))
        return node_blame(prefix->origin, "parameters", error);
    return config_check_strategy(config, &prefix->strategy, prefix->origin, error);
}

struct layers config_layers(const struct config *config)
{
    struct layers layers = layers_of(LAYER_CONFIG, &config->cache.strategy);
    const struct prefix_config *rows = config->prefixes.items;
    for (size_t i = 0; i < config->prefixes.count; i++)
        if (!rows[i].prefix.size)
            layers.at[LAYER_ROOT] = rows[i].strategy;
    return layers;
}

static void give_warning(const struct error *warning, json_t *warnings)
{
    log_note("%s", warning->text);
    if (warnings)
        json_array_append_new(warnings, json_string(warning->text));
}

void config_warn_of_prefixes(const struct config *config, const struct layers *layers,
                             json_t *warnings)
{
    const struct prefix_config *rows = config->prefixes.items;
    for (size_t i = 0; i < config->prefixes.count; i++) {
        struct error warning;
        if (config_warn_of_quota(config, &rows[i], &warning))
            give_warning(&warning, warnings);
        if (prefix_is_only_rule(&rows[i]) ||
            !layers_warn_of_prefix(layers, rows[i].prefix, &rows[i].strategy, &warning))
            continue;
        node_blame(rows[i].origin, "strategy", &warning);
        give_warning(&warning, warnings);
    }
}

static bool check_router(const struct config *config, struct error *error)
{
    const struct router_section *router = &config->router;
    const uint64_t *cores = router->cores.items;
    if (router->cores.count && router->cores.count != router->workers)
        return refuse(router->origin, "cores", "%zu cores for %lu workers; give one for each",
                      router->cores.count, router->workers);
    for (size_t i = 0; i < router->cores.count; i++)
        for (size_t j = 0; j < i; j++)
            if (cores[i] == cores[j])
                return refuse(router->origin, "cores", "core %lu is given twice", cores[i]);
    if (config->faces.count > router->max_faces)
        return refuse(config->origin, "faces", "%zu faces, but router.max_faces is %lu",
                      config->faces.count, router->max_faces);
    uint64_t seed;
    return !router->key_file || config_read_key(config, &seed, error);
}

static bool check_tables(const struct config *config, struct error *error)
{
    struct capacity cache = config->cache.capacity;
    uint64_t most = cache.in_bytes ? STORE_BYTE_LIMIT : STORE_ENTRY_LIMIT;
    if (cache.amount / config->router.workers > most)
        return refuse(config->cache.origin, "capacity", "the most is %s%s for each worker",
                      (cache.in_bytes ? format_size : format_count)(most).text,
                      cache.in_bytes ? "" : " packets");
    if (config->pit.capacity < 4 * config->router.workers)
        return refuse(config->pit.origin, "capacity", "the least is 4 for each worker");
    if (config->pit.max_suppression < config->pit.suppression)
        return refuse(config->pit.origin, "suppression", "it is above max_suppression, %s",
                      format_duration(config->pit.max_suppression).text);
    return true;
}

static const char *port_name_at(const void *ports, size_t row)
{
    const struct list *list = ports;
    return row < list->count ? ((const struct port_config *)list->items)[row].name : NULL;
}

long config_find_port(const struct config *config, const char *name, struct error *error)
{
    return text_choose(name, "port", port_name_at, &config->ports, error);
}

static bool check_ports(const struct config *config, struct error *error)
{
    const struct port_config *ports = config->ports.items;
    struct device devices[PORT_LIMIT];
    for (size_t i = 0; i < config->ports.count; i++) {
        const struct port_config *port = &ports[i];
        if (config_find_port(config, port->name, error) != (long)i)
            return refuse(port->origin, "name", "there are two ports named '%s'", port->name);
        if (!device_parse(port->device, &devices[i], error))
            return node_blame(port->origin, "device", error);
        for (size_t j = 0; j < i; j++)
            if (strcmp(devices[i].name, devices[j].name) == 0 &&
                address_equal(&devices[i].memif, &devices[j].memif))
                return refuse(port->origin, "device", "port '%s' has %s already%s", ports[j].name,
                              devices[i].name,
                              devices[i].pci          ? ""
                              : devices[i].memif.kind ? " at this path"
                                                      : "; end this one in another number");
        if (port->mac.kind && !rte_is_valid_assigned_ether_addr(address_mac(&port->mac)))
            return refuse(port->origin, "mac", "a port's address cannot be a group's, or zero");
        if (port->pause_frames && !devices[i].pci)
            return refuse(port->origin, "pause_frames", "only a PCI device has them");
        if (!config_check_port_memif(port, error) || !config_check_port_ip(port, error))
            return false;
        if (port->queues > config->router.workers)
            return refuse(port->origin, "queues", "there are only %lu workers",
                          config->router.workers);
    }
    return true;
}

static bool check_local_listener(const struct listener_config *listener, struct error *error)
{
    const struct address *address = &listener->address;
    if (!listener->origins.items)
        return refuse(listener->origin, "local",
                      "a local face can manage the router, so list the sites that may have one in "
                      "`origins`; [] admits only programs that are not browsers");
    if (web_origins_have(&listener->origins, ANY_WEB_ORIGIN))
        return refuse(listener->origin, "local",
                      "with '*' in `origins`, every web site could manage the router");
    return address_is_unresolved(address) || socket_address_is_loopback(&address->socket) ||
           socket_address_is_wildcard(&address->socket) ||
           refuse(listener->origin, "local",
                  "only connections over loopback can be local, and %s gets none",
                  address_format(address).text);
}

static bool check_listener(const struct config *config, const struct listener_config *listener,
                           struct error *error)
{
    const struct address *address = &listener->address;
    if (address->kind == ADDRESS_ETHER || address->kind == ADDRESS_MEMIF)
        return refuse(config->origin, "listen",
                      "%s is not a udp://, tcp://, ws:// or unix:// address; Ethernet and memif "
                      "need a port",
                      address_format(address).text);
    if (address_is_on_ip(address) && socket_address_is_group(&address->socket))
        log_note("listen: %s is a multicast group, which a listener does not join; put it under "
                 "`faces`, as in {name: lan, remote: 'udp://224.0.23.170:56363', interface: eth0}",
                 address_format(address).text);
    if (address->kind == ADDRESS_WEBSOCKET)
        return !listener->local || check_local_listener(listener, error);
    if (listener->origins.items)
        return refuse(listener->origin, "origins", "only a ws:// listener has them");
    return !node_member(listener->origin, "local") ||
           refuse(listener->origin, "local",
                  "only a ws:// listener has it; Unix and loopback TCP faces are always local, and "
                  "UDP faces on demand never");
}

static bool check_listeners(const struct config *config, struct error *error)
{
    const struct listener_config *listen = config->listen.items;
    for (size_t i = 0; i < config->listen.count; i++) {
        if (!check_listener(config, &listen[i], error))
            return false;
        bool any_port = listen[i].address.kind != ADDRESS_UNIX &&
                        !socket_address_port(&listen[i].address.socket);
        for (size_t j = 0; j < i && !any_port; j++)
            if (address_equal(&listen[i].address, &listen[j].address))
                return refuse(config->origin, "listen", "%s is given twice",
                              address_format(&listen[i].address).text);
    }
    return true;
}

/* A second row would silently undo the first, not add to it. */
static bool check_prefixes(const struct config *config, struct dictionary *seen,
                           struct error *error)
{
    for (size_t i = 0; i < config->prefixes.count; i++) {
        const struct prefix_config *row = (const struct prefix_config *)config->prefixes.items + i;
        char uri[NAME_URI_ROOM];
        bool repeated;
        if (!note_text(seen, name_to_uri(row->prefix, uri), &repeated, error))
            return false;
        if (repeated)
            return refuse(row->origin, "prefix", "%.200s is given twice; join its rows", uri);
        if (!config_check_prefix(config, row, error))
            return false;
    }
    return true;
}

static bool check_tls(const struct management_section *management, struct error *error)
{
    if (!management->listen.text)
        return !management->tls_file ||
               refuse(management->origin, "tls_file", "it has no use without `listen`");
    if (!management->tls_file)
        return refuse(management->origin, "listen",
                      "it needs `tls_file`, which `cairn control keys` makes");
    SSL_CTX *context = tls_context_create(management->tls_file, TLS_ROUTER, error);
    SSL_CTX_free(context);
    return context || node_blame(management->origin, "tls_file", error);
}

static bool check_management(const struct management_section *management, struct error *error)
{
    if (!check_tls(management, error))
        return false;
    return !management->group || getgrnam(management->group) ||
           refuse(management->origin, "group", "there is no group '%s'", management->group);
}

static bool check_mobility(const struct config *config, struct error *error)
{
    const struct mobility_settings *mobility = &config->mobility;
    if (mobility->keys && !config->router.key_file)
        return refuse(mobility->origin, "keys",
                      "mobile producers need `router.key_file`, with the same key on every peer");
    int folder = mobility->keys ? open(mobility->keys, O_DIRECTORY | O_CLOEXEC) : -1;
    if (folder >= 0)
        close(folder);
    return !mobility->keys || folder >= 0 ||
           refuse(mobility->origin, "keys", "cannot read the folder %s: %s", mobility->keys,
                  strerror(errno));
}

static bool check_trust(const struct config *config, struct error *error)
{
    struct trust_rules *rules = trust_rules_create(&config->trust, 0, error);
    bool good = rules;
    trust_rules_destroy(rules);
    return good;
}

bool config_check(const struct config *config, struct error *error)
{
    struct dictionary prefixes = {0};
    bool good =
        check_router(config, error) && check_mobility(config, error) &&
        check_tables(config, error) &&
        config_check_strategy(config, &config->cache.strategy, config->cache.origin, error) &&
        check_ports(config, error) && check_listeners(config, error) &&
        config_check_allow(config, error) && config_check_faces(config, error) &&
        check_prefixes(config, &prefixes, error) && config_check_cache(config, error) &&
        check_trust(config, error) && check_management(&config->management, error);
    dictionary_free(&prefixes);
    return good;
}
