#include "dataplane/router/allow.h"

#include <stdlib.h>

#include "common/log.h"
#include "dataplane/router/internal.h"

_Static_assert(ALLOW_STREAMS - ALLOW_UDP == SOCKET_LIMIT, "each socket has a place");
_Static_assert(ALLOW_PORTS - ALLOW_STREAMS == STREAM_LISTENER_LIMIT, "each listener has a place");

static bool give(struct allow_change *change, size_t place, const struct list *subnets,
                 struct error *error)
{
    change->given[place] = true;
    return allow_list_create(subnets, &change->lists[place], error);
}

/* Several listeners can have one address, with port 0. Those are matched in their order. */
static const struct listener_config *find_listener(const struct list *running, size_t number,
                                                   const struct list *wanted)
{
    const struct listener_config *old = running->items, *new = wanted->items;
    size_t earlier = 0;
    for (size_t i = 0; i < number; i++)
        earlier += address_written_alike(&old[i].address, &old[number].address);
    for (size_t i = 0; i < wanted->count; i++)
        if (address_written_alike(&new[i].address, &old[number].address) && earlier-- == 0)
            return &new[i];
    return NULL;
}

/* Those of each kind are numbered in the order of the file that the router started with. */
static bool prepare_listeners(const struct config *running, const struct config *config,
                              struct allow_change *change, struct error *error)
{
    const struct listener_config *listeners = running->listen.items;
    size_t udp = ALLOW_UDP, streams = ALLOW_STREAMS;
    for (size_t i = 0; i < running->listen.count; i++) {
        size_t place = listeners[i].address.kind == ADDRESS_UDP ? udp++ : streams++;
        const struct listener_config *wanted = find_listener(&running->listen, i, &config->listen);
        if (wanted && !give(change, place, &wanted->allow, error))
            return false;
    }
    return true;
}

static bool prepare_ports(const struct config *running, const struct config *config,
                          struct allow_change *change, struct error *error)
{
    const struct port_config *old = running->ports.items, *new = config->ports.items;
    for (size_t i = 0; i < running->ports.count; i++) {
        struct error unknown;
        long same = config_find_port(config, old[i].name, &unknown);
        if (same < 0 || !new[same].on_demand || !new[same].ip.count)
            continue;
        if (!give(change, ALLOW_PORTS + i, &new[same].allow, error))
            return false;
    }
    return true;
}

bool router_prepare_allow(const struct router *router, const struct config *config,
                          struct allow_change *change, struct error *error)
{
    const struct config *running = router->config;
    if (!prepare_listeners(running, config, change, error))
        return false;
    if (!prepare_ports(running, config, change, error))
        return false;
    const struct management_section *management = &config->management;
    if (!management->metrics.kind ||
        !address_written_alike(&management->metrics, &running->management.metrics))
        return true;
    return give(change, ALLOW_METRICS, &management->metrics_allow, error);
}

static void free_list(void *owner, void *list)
{
    free(list);
}

static void publish(struct plane *plane, struct allow_change *change)
{
    pthread_mutex_lock(&plane->lock);
    for (size_t place = 0; place < ALLOW_PLACES; place++) {
        if (!change->given[place])
            continue;
        struct allow_list *old = plane->allow[place];
        PUBLISH(plane->allow[place], change->lists[place]);
        change->lists[place] = NULL;
        /* Without memory for that it is never freed, since another thread may be reading it. */
        if (old && retired_reserve(&plane->retired, 1))
            retired_add(&plane->retired, free_list, NULL, old);
    }
    pthread_mutex_unlock(&plane->lock);
}

uint64_t router_apply_allow(struct router *router, struct allow_change *change)
{
    struct plane *plane = &router->plane;
    publish(plane, change);
    uint64_t ended = 0;
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));) {
        if (face->persistency != FACE_ON_DEMAND || plane_allows(plane, face))
            continue;
        struct error error;
        if (router_remove_face(router, face, &error))
            ended++;
        else
            log_note("face %s is no longer allowed, but stays: %s", face_label(face).text,
                     error.text);
    }
    return ended;
}

void allow_change_free(struct allow_change *change)
{
    for (size_t place = 0; place < ALLOW_PLACES; place++)
        free(change->lists[place]);
}

bool router_allows_metrics(const struct router *router, const struct in6_addr *host)
{
    return plane_allows_host(&router->plane, ALLOW_METRICS, host);
}
