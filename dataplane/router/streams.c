/* The control thread's part in stream faces: it downs or removes those that lose their connection.
 */
#include "common/log.h"
#include "common/os/descriptors.h"
#include "dataplane/router/internal.h"

/* Data for a CanBePrefix Interest goes through the workers in ascending order this many times: to
 * its own, to find who asked, back to its own, and to answer. */
enum { ROUNDS_OF_DATA = 4 };

/* An application may send Data and hang up at once. That Data would be dropped if its face went
 * first, so each worker is given the turns that it needs for what the socket thread has passed on.
 */
static void let_workers_catch_up(struct router *router)
{
    unsigned turns = rte_ring_count(router->plane.from_sockets) / ENGINE_BURST + 2;
    uint32_t workers = router->plane.worker_count;
    uint32_t visits = workers > 1 ? ROUNDS_OF_DATA * workers : 1;
    for (uint32_t visit = 0; visit < visits; visit++)
        for (unsigned turn = 0; turn < turns; turn++)
            worker_await_turn(router->workers[visit % workers]);
}

static void log_change(const struct face *face, enum connection_state connection)
{
    int cause = READ_ONCE(face->failure);
    if (connection == CONNECTION_OPEN)
        log_note("face %s: connected to %s", face_label(face).text,
                 address_format(&face->remote).text);
    else
        log_note("face %s: no connection to %s: %s", face_label(face).text,
                 address_format(&face->remote).text, cause ? strerror(cause) : "it hung up");
}

void router_warn_of_descriptors(const struct router *router)
{
    uint64_t faces = router->config->router.max_faces;
    if (streams_listener(router->plane.streams, 0) && descriptors_for_clients() < faces)
        log_note("the limit of %u open files leaves fewer than %u for connections, though "
                 "router.max_faces is %lu; raise it with `ulimit -Hn`, or LimitNOFILE in the unit",
                 descriptors_limit(), descriptors_for_clients(), faces);
}

void router_follow_streams(struct router *router)
{
    struct plane *plane = &router->plane;
    if (!__atomic_exchange_n(&plane->connections_changed, false, __ATOMIC_ACQ_REL))
        return;
    /* Those that change after this first look have rung again. */
    bool any_lost = false;
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));) {
        enum connection_state connection = READ_PUBLISHED(face->connection);
        if (connection != face->followed && !face->accepted)
            log_change(face, connection);
        any_lost |= connection != face->followed && connection == CONNECTION_LOST;
        face->followed = connection;
    }
    if (any_lost)
        let_workers_catch_up(router);
    struct error ignored;
    slot = 0;
    for (struct face *face; (face = face_table_next(&plane->faces, &slot));) {
        bool ends = face->followed == CONNECTION_LOST && face->persistency != FACE_PERMANENT;
        if (face->transport->connects && (!ends || !router_remove_face(router, face, &ignored)))
            router_disable_face(router, face, face->disabled);
    }
}
