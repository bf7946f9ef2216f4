/* The checks of `allow` lists. One with no effect is refused, and a useless part is warned of. */
#include "common/log.h"
#include "dataplane/config/check.h"

/* `versions` has a bit for each enum ip_version that can reach `what`. */
static bool check_versions(const struct list *allow, unsigned versions, const char *what,
                           const struct node *origin, const char *key, struct error *error)
{
    const struct allowed_subnet *subnets = allow->items;
    size_t useless = 0;
    for (size_t i = 0; i < allow->count; i++)
        useless += !(versions >> subnets[i].version & 1);
    if (!useless)
        return true;
    const char *other = ip_version_name(versions >> IP_V4 & 1 ? IP_V6 : IP_V4);
    if (useless == allow->count)
        return fail_at(origin, key, error, "it has only %s subnets, and %s takes no %s", other,
                       what, other);
    struct error warning;
    error_set(&warning, ERROR_INPUT, "its %s subnets have no effect, since %s takes no %s", other,
              what, other);
    node_blame(origin, key, &warning);
    log_note("%s", warning.text);
    return true;
}

/* A host name may stand for either. */
static unsigned versions_of(const struct address *address)
{
    if (address_is_unresolved(address))
        return 1U << IP_V4 | 1U << IP_V6;
    struct in6_addr host = ip_of_socket(&address->socket);
    return 1U << ip_version_of(&host);
}

static bool check_listener(const struct listener_config *listener, struct error *error)
{
    if (!listener->allow.items)
        return true;
    if (listener->address.kind == ADDRESS_UNIX)
        return fail_at(listener->origin, "allow", error,
                       "a unix:// listener has no subnets; the mode of its folder says who may "
                       "connect");
    return check_versions(&listener->allow, versions_of(&listener->address),
                          address_format(&listener->address).text, listener->origin, "allow",
                          error);
}

static bool check_port(const struct port_config *port, struct error *error)
{
    if (!port->allow.items)
        return true;
    if (!port->ip.count)
        return fail_at(port->origin, "allow", error, "it is for UDP faces, and needs `ip`");
    if (!port->on_demand)
        return fail_at(port->origin, "allow", error, "it has no use while `on_demand` is false");
    struct ip_host host = config_ip_host(port);
    unsigned versions = 0;
    for (int version = 0; version < IP_VERSIONS; version++)
        if (host.own[version].length)
            versions |= 1U << version;
    return check_versions(&port->allow, versions, "the port", port->origin, "allow", error);
}

/* Unlike a listener's, this socket on [::] takes IPv4 too. */
static bool check_metrics(const struct management_section *management, struct error *error)
{
    if (!management->metrics_allow.items)
        return true;
    if (!management->metrics.kind)
        return fail_at(management->origin, "metrics_allow", error,
                       "it has no use without `metrics`");
    unsigned versions = versions_of(&management->metrics);
    if (socket_address_is_wildcard(&management->metrics.socket))
        versions |= 1U << IP_V4;
    return check_versions(&management->metrics_allow, versions, "the address of `metrics`",
                          management->origin, "metrics_allow", error);
}

bool config_check_allow(const struct config *config, struct error *error)
{
    for (size_t i = 0; i < config->listen.count; i++)
        if (!check_listener((const struct listener_config *)config->listen.items + i, error))
            return false;
    for (size_t i = 0; i < config->ports.count; i++)
        if (!check_port((const struct port_config *)config->ports.items + i, error))
            return false;
    return check_metrics(&config->management, error);
}
