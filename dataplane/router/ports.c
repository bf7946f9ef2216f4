/* Follows the links of a router's ports, and resets a port that needs it. */
#include "common/log.h"
#include "dataplane/port/port_io.h"
#include "dataplane/port/slow_path.h"
#include "dataplane/router/internal.h"

uint32_t router_port_count(const struct router *router)
{
    return router->plane.port_count;
}

struct port *router_port(const struct router *router, uint32_t number)
{
    return &router->plane.ports[number];
}

bool router_port_is_zero_copy(const struct router *router, uint32_t number)
{
    return port_is_zero_copy(&router->plane, &router->ports[number]);
}

const char *router_port_name(const struct router *router, uint32_t number)
{
    return ((const struct port_config *)router->config->ports.items)[number].name;
}

static void follow_application(struct router *router, struct face *face, bool up)
{
    WRITE_ONCE(face->mtu, face->transport->most_mtu(&router->plane, face));
    if (up)
        return;
    rib_remove_registrations(&router->rib, face->id);
    face_set_flag(face, FACE_LOCAL_FIELDS, false);
}

static void follow_link(struct router *router, uint32_t number)
{
    struct plane *plane = &router->plane;
    struct port *port = &plane->ports[number];
    if (!port_poll_link(port))
        return;
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));) {
        if (face->way != number)
            continue;
        router_disable_face(router, face, face->disabled);
        if (face->transport->link_is_application)
            follow_application(router, face, port->up);
    }
    pthread_mutex_lock(&plane->lock);
    port_link_followed(port, &plane->retired);
    pthread_mutex_unlock(&plane->lock);
    plane_wake_workers(plane);
    slow_path_wake(plane->slow_path);
    log_note("port %s: link %s", router_port_name(router, number),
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
    log_note("port %s: resetting it, as %s", router_port_name(router, number),
             cause_of_reset(port));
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
            log_note("port %s: %s; %s", router_port_name(router, number), error.text,
                     port->awaits_interface ? "waiting for it" : "trying again each second");
        return;
    }
    pthread_mutex_lock(&plane->lock);
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));)
        if (face->way == number && face->transport->port_was_reset)
            face->transport->port_was_reset(plane, face);
    pthread_mutex_unlock(&plane->lock);
    port_resume(port);
    have_workers_follow_ports(router);
    if (port_reopens(port))
        log_note("port %s: open again, as %s, MTU %u", router_port_name(router, number),
                 mac_format(port->mac).text, port->device.mtu);
}

void router_tick_ports(struct router *router, uint64_t now)
{
    for (uint32_t number = 0; number < router->plane.port_count; number++) {
        const struct port *port = &router->plane.ports[number];
        if (port->path == PORT_HALTED && now >= port->retry_at)
            reset_port(router, number);
        follow_link(router, number);
        if (port->path != PORT_HALTED && port_needs_reset(port))
            halt_port(router, number);
    }
}
