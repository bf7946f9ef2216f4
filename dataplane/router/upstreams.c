/* Sums up the workers' measurements of each face, and says in the log when one goes silent. */
#include <stdlib.h>

#include "common/log.h"
#include "dataplane/router/internal.h"

enum { TIMEOUTS_FOR_SILENCE = 3 };

#define SILENT_AFTER SECOND        /* from the first of those timeouts */
#define LOG_INTERVAL (10 * SECOND) /* for one face, however often it comes and goes */

struct upstream_watch {
    uint32_t face;
    bool silent, logged;
    uint64_t answers, timeouts; /* the face's counts when it was last seen to answer */
    uint64_t timeouts_since;    /* when it was first seen to have more, or 0 */
    uint64_t next_log;
};

bool router_create_upstreams(struct router *router, struct error *error)
{
    router->upstreams = calloc(router_face_slots(router), sizeof *router->upstreams);
    return allocated(router->upstreams, error);
}

static struct upstream_watch *watch_of(const struct router *router, const struct face *face)
{
    return &router->upstreams[face->id & router->plane.tables.faces.mask];
}

struct face_health router_face_health(const struct router *router, const struct face *face)
{
    const struct upstream_watch *watch = watch_of(router, face);
    struct face_health total = {.silent = watch->face == face->id && watch->silent};
    uint64_t measured = 0;
    for (uint32_t i = 0; i < router->plane.worker_count; i++) {
        struct upstream_health health = engine_upstream_health(router->plane.engines[i], face->id);
        total.rtt += health.rtt;
        total.timeouts += health.timeouts;
        measured += health.rtt != 0;
    }
    total.rtt /= MAX(measured, 1);
    return total;
}

static void note_answer(struct upstream_watch *watch, const struct face *face)
{
    if (watch->logged)
        log_note("face %s: %s answers again", face_label(face).text,
                 address_format(&face->remote).text);
    watch->silent = false;
    watch->logged = false;
    watch->timeouts_since = 0;
}

/* An application that ignores some Interests is no news. */
static void log_silence(struct upstream_watch *watch, const struct face *face, uint64_t timeouts,
                        uint64_t now)
{
    bool is_application = face->flags & FACE_LOCAL && face->persistency == FACE_ON_DEMAND;
    if (watch->logged || is_application || now < watch->next_log)
        return;
    log_note("face %s: %s has gone silent: %lu Interests have timed out since its last answer",
             face_label(face).text, address_format(&face->remote).text, timeouts);
    watch->logged = true;
    watch->next_log = now + LOG_INTERVAL;
}

static void watch_face(struct router *router, const struct face *face, uint64_t now)
{
    struct upstream_watch *watch = watch_of(router, face);
    uint64_t timeouts = router_face_health(router, face).timeouts;
    if (watch->face != face->id)
        *watch = (struct upstream_watch){.face = face->id};
    struct traffic traffic = router_face_traffic(router, face);
    uint64_t answers = traffic.data_in + traffic.nacks_in;
    if (answers != watch->answers) {
        note_answer(watch, face);
        watch->answers = answers;
        watch->timeouts = timeouts;
    }
    if (timeouts == watch->timeouts)
        return;
    if (!watch->timeouts_since)
        watch->timeouts_since = now;
    watch->silent = timeouts - watch->timeouts >= TIMEOUTS_FOR_SILENCE &&
                    now - watch->timeouts_since >= SILENT_AFTER;
    if (watch->silent)
        log_silence(watch, face, timeouts - watch->timeouts, now);
}

void router_watch_upstreams(struct router *router, uint64_t now)
{
    uint32_t slot = 0;
    for (const struct face *face; (face = face_table_next(&router->plane.faces, &slot));)
        if (face->routed || face->registered)
            watch_face(router, face, now);
}
