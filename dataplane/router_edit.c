/* Changes to a running router's faces, routes and strategies. */
#include <stdio.h>

#include "common/log.h"
#include "dataplane/io/port_faces.h"
#include "dataplane/io/slow_path.h"
#include "dataplane/router.h"

/* A remote that was reported unreachable is trusted again this long after the last report. */
#define DOUBT_LASTS (2 * SECOND)
#define FACE_CHECK_INTERVAL (250 * MILLISECOND)

static enum face_state natural_state(const struct plane *plane, const struct link *link)
{
    bool port_down = link_is_on_port(link) && !plane->ports[link->via].up;
    bool unconnected = link->followed && READ_ONCE(link->connection);
    return link->disabled || port_down || unconnected ? FACE_DOWN : FACE_UP;
}

static bool describe(struct router *router, const struct face_config *face, struct link *link,
                     struct error *error)
{
    *link = (struct link){.remote = face->remote,
                          .persistency = face->transient ? FACE_PERSISTENT : FACE_PERMANENT};
    snprintf(link->name, sizeof link->name, "%s", face->name ? face->name : "");
    link->face.flags = (face->peer ? FACE_PEER : 0) | (face->local ? FACE_LOCAL : 0);
    if (binding_has_face(&router->config->cache.binding, link->name))
        link->face.flags |= FACE_BOUND;
    long port = config_face_port(router->config, face);
    if (port >= 0)
        return port_face_describe(&router->plane, (uint8_t)port, face, link, error);
    if (link_is_stream(link)) {
        link->mtu = STREAM_MTU;
        link->connection = link->followed = CONNECTION_AWAITED;
        return true;
    }
    link->mtu = face->mtu ? (uint16_t)face->mtu : UDP_MTU;
    return sockets_choose(router->sockets, &face->remote, &face->listener, &link->via, error) ||
           node_blame(face->origin, "listener", error);
}

/* A face that appeared on demand gives way to the operator's own for the same remote. */
static bool make_way(struct links *links, const struct face_config *face, const struct link *link,
                     struct error *error)
{
    struct link *same = links_get(links, links_find_same(links, link));
    if (links_find_name(links, link->name)) {
        error_set(error, ERROR_INPUT, "there is a face named '%s' already", face->name);
        return node_blame(face->origin, "name", error);
    }
    if (same && *same->name) {
        error_set(error, ERROR_INPUT, "face '%s' has this remote already", same->name);
        return node_blame(face->origin, "remote", error);
    }
    return !same || links_remove(links, same, error);
}

struct link *router_add_face(struct router *router, const struct face_config *face,
                             struct error *error)
{
    struct plane *plane = &router->plane;
    struct link wanted, *link = NULL;
    if (!config_check_face(router->config, face, error) || !describe(router, face, &wanted, error))
        return NULL;
    wanted.face.state = natural_state(plane, &wanted);
    pthread_mutex_lock(&plane->lock);
    if (make_way(&plane->links, face, &wanted, error))
        link = links_add(&plane->links, &wanted, error);
    pthread_mutex_unlock(&plane->lock);
    if (link && link->framing == FRAMING_ETHER && !port_face_join(plane, link, error)) {
        struct error ignored; /* the first is the one to tell */
        router_remove_face(router, link, &ignored);
        node_blame(face->origin, "remote", error);
        return NULL;
    }
    if (wanted.next_hop == NEXT_HOP_ASKED)
        slow_path_wake(plane->slow_path);
    if (link_is_stream(&wanted))
        streams_follow_links(sockets_streams(router->sockets));
    return link;
}

struct link *router_find_face(struct router *router, const struct face_config *face)
{
    struct links *links = &router->plane.links;
    struct link wanted;
    struct error ignored; /* router_add_face would say the same */
    return config_check_face(router->config, face, &ignored) &&
                   describe(router, face, &wanted, &ignored)
               ? links_get(links, links_find_same(links, &wanted))
               : NULL;
}

bool router_tune_face(struct router *router, struct link *link, const struct face_config *face)
{
    struct link wanted;
    struct error impossible;
    if (!describe(router, face, &wanted, &impossible))
        return false;
    bool moves =
        wanted.next_hop == NEXT_HOP_GIVEN && READ_ONCE(link->header_start) != wanted.header_start;
    if (!moves && link->mtu == wanted.mtu && link->face.flags == wanted.face.flags &&
        link->persistency == wanted.persistency && link->next_hop == wanted.next_hop)
        return false;
    WRITE_ONCE(link->mtu, wanted.mtu);
    WRITE_ONCE(link->face.flags, wanted.face.flags);
    WRITE_ONCE(link->persistency, wanted.persistency);
    WRITE_ONCE(link->next_hop, wanted.next_hop);
    if (moves)
        port_face_set_next_hop(link, &face->next_hop.mac);
    if (wanted.next_hop == NEXT_HOP_ASKED)
        slow_path_wake(router->plane.slow_path);
    return true;
}

static bool unlock(struct router *router, bool result)
{
    pthread_mutex_unlock(&router->plane.lock);
    return result;
}

bool router_remove_face(struct router *router, struct link *link, struct error *error)
{
    pthread_mutex_lock(&router->plane.lock);
    bool removed = unlock(router, links_remove(&router->plane.links, link, error));
    plane_wake_workers(&router->plane);
    if (removed && link->framing == FRAMING_ETHER)
        port_face_leave(&router->plane, link);
    if (link_is_stream(link))
        streams_follow_links(sockets_streams(router->sockets));
    return removed;
}

void router_disable_face(struct router *router, struct link *link, bool disabled)
{
    WRITE_ONCE(link->disabled, disabled);
    tables_set_face_state(&router->plane.tables, &link->face, natural_state(&router->plane, link));
    plane_wake_workers(&router->plane);
}

bool router_put_route(struct router *router, struct name prefix, struct route route,
                      struct error *error)
{
    struct links *links = &router->plane.links;
    struct link *link = links_get(links, route.face);
    if (!link)
        return fail_input(error, "no face has the id %u; see `cairn face list`", route.face);
    link->routed |= route_is_plain(&route);
    link->registered |= !route_is_plain(&route);
    pthread_mutex_lock(&router->plane.lock);
    return unlock(router, rib_add(&links->rib, prefix, route, error));
}

bool router_drop_route(struct router *router, struct name prefix, uint32_t face, uint16_t origin,
                       struct error *error)
{
    pthread_mutex_lock(&router->plane.lock);
    return unlock(router, rib_remove(&router->plane.links.rib, prefix, face, origin, error));
}

bool router_add_route(struct router *router, const struct route_config *route, struct error *error)
{
    struct link *link = links_find_named(&router->plane.links, route->face, error);
    if (!link)
        return node_blame(route->origin, "face", error);
    struct route plain = {link->face.id, (uint32_t)route->cost, ORIGIN_STATIC, ROUTE_PLAIN, 0};
    return router_put_route(router, route->prefix, plain, error) ||
           node_blame(route->origin, "prefix", error);
}

bool router_remove_route(struct router *router, const struct route_config *route,
                         struct error *error)
{
    char uri[NAME_URI_ROOM];
    struct link *link = links_find_named(&router->plane.links, route->face, error);
    if (!link)
        return node_blame(route->origin, "face", error);
    if (!rib_has(&router->plane.links.rib, route->prefix, link->face.id, ORIGIN_STATIC))
        return fail_input(error, "%.200s has no route to face %s%s",
                          name_to_uri(route->prefix, uri), link_label(link).text,
                          fib_has(&router->plane.tables.fib, route->prefix, link->face.id)
                              ? " that is static; `cairn route list` shows its origin"
                              : "");
    return router_drop_route(router, route->prefix, link->face.id, ORIGIN_STATIC, error);
}

static bool searches_digests(const struct name_table *strategies, struct name prefix)
{
    const struct name_row *row = name_table_find(strategies, prefix);
    return row && strategy_needs_digests(*(const struct prefix_strategy *)row->value);
}

/* With `strategy` NULL the prefix loses its own. */
static bool change_prefix(struct router *router, struct name prefix,
                          const struct prefix_strategy *strategy, struct error *error)
{
    struct name_table *strategies = &router->plane.tables.strategies;
    pthread_mutex_lock(&router->plane.lock);
    router->digest_prefixes -= searches_digests(strategies, prefix);
    bool changed = strategy ? name_table_put(strategies, prefix, strategy, sizeof *strategy, error)
                            : name_table_remove(strategies, prefix, error);
    router->digest_prefixes += searches_digests(strategies, prefix);
    return unlock(router, changed);
}

/* Such a choice takes no row in the table, where it would hide the controller's strategy. */
static bool is_only_eviction(const struct strategy_choice *choice)
{
    return choice->eviction >= 0 && choice->preset < 0 && choice->admission < 0 &&
           choice->search < 0 && choice->forwarding < 0;
}

static bool root_decides_eviction(const struct router *router)
{
    return router->root_choice.preset >= 0 || router->root_choice.eviction >= 0;
}

bool router_has_prefix(const struct router *router, struct name prefix)
{
    return name_table_find(&router->plane.tables.strategies, prefix) ||
           (!prefix.size && root_decides_eviction(router));
}

bool router_prefix_is_as(const struct router *router, const struct prefix_config *prefix)
{
    const struct tables *tables = &router->plane.tables;
    const struct strategy_choice *choice = &prefix->strategy, *root = &router->root_choice;
    if (!prefix->prefix.size &&
        (choice->preset != root->preset || choice->eviction != root->eviction))
        return false;
    const struct name_row *row = name_table_find(&tables->strategies, prefix->prefix);
    if (is_only_eviction(choice))
        return !row;
    struct prefix_strategy wanted = strategy_resolve(choice, tables->options.strategy);
    return row && memcmp(row->value, &wanted, sizeof wanted) == 0;
}

bool router_set_prefix(struct router *router, const struct prefix_config *prefix,
                       struct error *error)
{
    const struct strategy_choice *choice = &prefix->strategy;
    if (!config_check_prefix(router->config, prefix, error))
        return false;
    struct prefix_strategy strategy =
        strategy_resolve(choice, router->plane.tables.options.strategy);
    if (!change_prefix(router, prefix->prefix, is_only_eviction(choice) ? NULL : &strategy, error))
        return node_blame(prefix->origin, "prefix", error);
    if (!prefix->prefix.size)
        router->root_choice = *choice;
    return true;
}

bool router_unset_prefix(struct router *router, struct name prefix, struct error *error)
{
    char uri[NAME_URI_ROOM];
    if (!router_has_prefix(router, prefix))
        return fail_input(error, "%.200s has no strategy of its own", name_to_uri(prefix, uri));
    if (!change_prefix(router, prefix, NULL, error))
        return false;
    if (!prefix.size)
        router->root_choice = STRATEGY_UNCHOSEN;
    return true;
}

bool router_set_forwarding(struct router *router, struct name prefix, int forwarding,
                           struct error *error)
{
    const struct tables *tables = &router->plane.tables;
    struct prefix_strategy above = router_strategy(router);
    struct prefix_strategy own = tables_strategy(tables, prefix, above);
    if (prefix.size)
        above = tables_strategy(tables, name_parent(prefix), above);
    own.forwarding = forwarding < 0 ? above.forwarding : (uint8_t)forwarding;
    bool needless = (forwarding < 0 || !prefix.size) && memcmp(&own, &above, sizeof own) == 0;
    if (!prefix.size && router->root_choice.preset >= 0)
        needless = false; /* the preset must go on hiding the controller's */
    return change_prefix(router, prefix, needless ? NULL : &own, error);
}

static const char *port_name(const struct router *router, uint32_t number)
{
    return ((const struct port_config *)router->config->ports.items)[number].name;
}

static void follow_link(struct router *router, uint32_t number)
{
    struct plane *plane = &router->plane;
    if (!port_poll_link(&plane->ports[number]))
        return;
    uint32_t slot = 0;
    for (struct link *link; (link = links_next(&plane->links, &slot));)
        if (link_is_on_port(link) && link->via == number)
            router_disable_face(router, link, link->disabled);
    if (plane->ports[number].memif)
        port_face_follow_memif(plane, (uint8_t)number);
    slow_path_wake(plane->slow_path);
    log_note("port %s: link %s", port_name(router, number),
             plane->ports[number].up ? "up" : "down");
}

/* Its faces are down meanwhile, and the other ports go on. */
static void reset_port(struct router *router, uint32_t number, uint64_t now)
{
    struct port *port = &router->plane.ports[number];
    if (port->path != PORT_HALTED) {
        log_note("port %s: resetting it, as its driver needs", port_name(router, number));
        port_halt(port);
        follow_link(router, number);
        for (uint32_t i = 0; i < router->plane.worker_count; i++)
            worker_await_turn(router->workers[i]);
    }
    struct error error;
    bool first = !port->retry_at;
    if (now >= port->retry_at && !port_reset(port, &error) && first)
        log_note("port %s: %s; trying again each second", port_name(router, number), error.text);
}

static void check_faces(struct router *router, uint64_t now)
{
    struct plane *plane = &router->plane;
    struct error ignored; /* the face stays, to be tried again */
    uint32_t slot = 0;
    for (struct link *link; (link = links_next(&plane->links, &slot));) {
        if (READ_ONCE(link->doubted_at) + DOUBT_LASTS < now)
            tables_change_face_state(&plane->tables, &link->face, FACE_DOUBTFUL, FACE_UP);
        uint64_t heard = READ_ONCE(link->last_heard);
        if (link_expires(link) && heard < now && now - heard > router->config->router.face_idle)
            router_remove_face(router, link, &ignored);
    }
}

void router_tick(struct router *router, uint64_t now)
{
    for (uint32_t port = 0; port < router->plane.port_count; port++) {
        if (port_needs_reset(&router->plane.ports[port]))
            reset_port(router, port, now);
        follow_link(router, port);
    }
    if (now - router->faces_checked_at >= FACE_CHECK_INTERVAL) {
        router->faces_checked_at = now;
        check_faces(router, now);
        router_expire_captures(router, now);
        policies_follow_faces(router->policies);
    }
    router_follow_streams(router);
    router_follow_eviction(router);
    saved_cache_tick(router);
    router_tick_exchange(router, now);
    router_tick_mobility(router, now);
    pthread_mutex_lock(&router->plane.lock);
    struct error ignored; /* they stay, to be tried again */
    rib_expire(&router->plane.links.rib, now, &ignored);
    plane_reclaim(&router->plane);
    pthread_mutex_unlock(&router->plane.lock);
}
