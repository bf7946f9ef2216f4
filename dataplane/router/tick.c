/* What the main thread does every ROUTER_TICK. */
#include "common/log.h"
#include "dataplane/port/faces.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/router/router.h"

/* A remote that was reported unreachable is trusted again this long after the last report. */
#define DOUBT_LASTS (2 * SECOND)
#define FACE_CHECK_INTERVAL (250 * MILLISECOND)

/* While new remotes are refused, some faces end after this much silence. */
#define IDLE_WHEN_SCARCE (3 * SECOND)
enum {
    FACES_FREED_A_CHECK = 64,
    MANY_FACES_PART = 16, /* an origin with more than this part of all faces has many */
};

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
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));)
        if (face_is_on_port(face) && face->via == number)
            router_disable_face(router, face, face->disabled);
    if (plane->ports[number].memif)
        port_face_follow_memif(plane, (uint8_t)number);
    slow_path_wake(plane->slow_path);
    log_note("port %s: link %s", port_name(router, number),
             plane->ports[number].up ? "up" : "down");
}

static void have_workers_follow_ports(struct router *router)
{
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        worker_follow_ports(router->workers[i]);
}

static const char *cause_of_reset(const struct port *port)
{
    if (READ_ONCE(port->jammed))
        return "its interface keeps refusing a frame; is the far end's MTU smaller?";
    return port_reopens(port) ? "its interface has changed" : "its driver needs";
}

/* Its faces are down until it is reset, and the other ports go on. */
static void halt_port(struct router *router, uint32_t number)
{
    struct port *port = &router->plane.ports[number];
    log_note("port %s: resetting it, as %s", port_name(router, number), cause_of_reset(port));
    port_halt(port);
    follow_link(router, number);
    have_workers_follow_ports(router);
    /* In their next turn they drop the frames that it refused, which af_xdp would free again. */
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        worker_await_turn(router->workers[i]);
    if (port_reopens(port))
        port_release(port);
}

static void reset_port(struct router *router, uint32_t number)
{
    struct plane *plane = &router->plane;
    struct port *port = &plane->ports[number];
    struct error error;
    bool first = !port->retry_at, awaited = port->awaits_interface;
    if (!port_restart(port, &error)) {
        if (first || awaited != port->awaits_interface)
            log_note("port %s: %s; %s", port_name(router, number), error.text,
                     port->awaits_interface ? "waiting for it" : "trying again each second");
        return;
    }
    pthread_mutex_lock(&plane->lock);
    port_face_follow_reset(plane, (uint8_t)number);
    pthread_mutex_unlock(&plane->lock);
    port_resume(port);
    have_workers_follow_ports(router);
    if (port_reopens(port))
        log_note("port %s: open again, as %s, MTU %u", port_name(router, number),
                 address_format(&(struct address){ADDRESS_ETHER, .mac = port->mac}).text,
                 port->device.mtu);
}

static void tend_port(struct router *router, uint32_t number, uint64_t now)
{
    const struct port *port = &router->plane.ports[number];
    if (port->path == PORT_HALTED && now >= port->retry_at)
        reset_port(router, number);
    follow_link(router, number);
    if (port->path != PORT_HALTED && port_needs_reset(port))
        halt_port(router, number);
}

/* Whether a remote has been refused a face since the last call. */
static bool faces_are_scarce(struct router *router)
{
    struct drop_counts drops = {0};
    sockets_count_drops(router->sockets, &drops);
    slow_path_count_drops(router->plane.slow_path, &drops);
    uint64_t before = router->faces_refused;
    router->faces_refused = drops.count[DROP_FACE_LIMIT] + drops.count[DROP_FACE_SHARE];
    return router->faces_refused != before;
}

/* One datagram holds a face for all of `face_idle`, and a remote that loses it gets another with
 * its next. It would miss only its routes, and the Data that it waits for. */
static bool can_make_way(const struct face_table *faces, const struct face *face)
{
    if (face->accepted || face->routed || face->registered)
        return false;
    uint32_t of_origin = READ_ONCE(faces->faces_by_origin[face->origin.own]);
    return of_origin > faces->tables->options.face_limit / MANY_FACES_PART ||
           !face_table_pit_places(faces, face);
}

static void check_faces(struct router *router, uint64_t now)
{
    struct plane *plane = &router->plane;
    struct error ignored; /* the face stays, to be tried again */
    uint32_t wanted = faces_are_scarce(router) ? FACES_FREED_A_CHECK : 0;
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));) {
        if (READ_ONCE(face->doubted_at) + DOUBT_LASTS < now)
            tables_change_face_state(&plane->tables, face, FACE_DOUBTFUL, FACE_UP);
        uint64_t heard = READ_ONCE(face->last_heard);
        if (!face_expires(face) || heard >= now)
            continue;
        if (now - heard > router->config->router.face_idle)
            router_remove_face(router, face, &ignored);
        else if (wanted && now - heard > IDLE_WHEN_SCARCE && can_make_way(&plane->faces, face))
            wanted -= router_remove_face(router, face, &ignored);
    }
}

void router_tick(struct router *router, uint64_t now)
{
    for (uint32_t port = 0; port < router->plane.port_count; port++)
        tend_port(router, port, now);
    if (now - router->faces_checked_at >= FACE_CHECK_INTERVAL) {
        router->faces_checked_at = now;
        check_faces(router, now);
        router_expire_captures(router, now);
        policies_follow_faces(router->policies);
        resolver_tick(router, now);
    }
    router_follow_streams(router);
    router_follow_eviction(router);
    saved_cache_tick(router);
    router_tick_exchange(router, now);
    router_tick_mobility(router, now);
    router_tick_routes(router, now);
    pthread_mutex_lock(&router->plane.lock);
    plane_reclaim(&router->plane);
    pthread_mutex_unlock(&router->plane.lock);
}
