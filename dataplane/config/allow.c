/* The checks of `allow` lists. One with no effect is refused, and a useless part is warned of. */
#include "common/metrics/server.h"
#include "dataplane/config/check.h"

static bool check_listener(const struct listener_config *listener, struct error *error)
{
    if (!listener->allow.items)
        return true;
    if (listener->address.kind == ADDRESS_UNIX)
        return fail_at(listener->origin, "allow", error,
                       "a unix:// listener has no subnets; the mode of its folder says who may "
                       "connect");
    return allow_list_check(&listener->allow, ip_versions_of(&listener->address),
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
    return allow_list_check(&port->allow, versions, "the port", port->origin, "allow", error);
}

bool config_check_allow(const struct config *config, struct error *error)
{
    for (size_t i = 0; i < config->listen.count; i++)
        if (!check_listener((const struct listener_config *)config->listen.items + i, error))
            return false;
    for (size_t i = 0; i < config->ports.count; i++)
        if (!check_port((const struct port_config *)config->ports.items + i, error))
            return false;
    const struct management_section *management = &config->management;
    return metrics_check_allow(&management->metrics, &management->metrics_allow, management->origin,
                               error);
}
