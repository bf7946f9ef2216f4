/* Starts and ends captures of a running router's frames. */
#include "common/clock.h"
#include "dataplane/router/internal.h"

static void replace(struct router *router, size_t place, struct capture *capture)
{
    struct captures *captures = &router->plane.captures;
    struct capture *old = captures->running[place];
    PUBLISH(captures->running[place], capture);
    WRITE_ONCE(captures->count, capture ? captures->count + 1 : captures->count - 1);
    for (uint32_t i = 0; i < router->plane.worker_count; i++)
        worker_await_turn(router->workers[i]);
    capture_destroy(old);
}

struct capture *router_start_capture(struct router *router, uint32_t face, uint16_t snap_length,
                                     uint64_t count, struct error *error)
{
    size_t place = 0;
    while (place < CAPTURE_LIMIT && router->plane.captures.running[place])
        place++;
    if (place == CAPTURE_LIMIT) {
        error_set(error, ERROR_SYSTEM,
                  "the router has its limit of %d captures; one that nobody reads ends after %s",
                  CAPTURE_LIMIT, format_duration(CAPTURE_PATIENCE).text);
        return NULL;
    }
    struct capture *capture = allocated(capture_create(face, snap_length, count), error);
    if (!capture)
        return NULL;
    capture->id = ++router->last_capture;
    capture->read_at = clock_now();
    replace(router, place, capture);
    return capture;
}

struct capture *router_find_capture(const struct router *router, uint64_t id, struct error *error)
{
    for (size_t i = 0; i < CAPTURE_LIMIT; i++)
        if (router->plane.captures.running[i] && router->plane.captures.running[i]->id == id)
            return router->plane.captures.running[i];
    error_set(error, ERROR_INPUT, "there is no capture %lu; one ends when it is not read for %s",
              id, format_duration(CAPTURE_PATIENCE).text);
    return NULL;
}

void router_stop_capture(struct router *router, const struct capture *capture)
{
    for (size_t place = 0; place < CAPTURE_LIMIT; place++)
        if (router->plane.captures.running[place] == capture)
            replace(router, place, NULL);
}

void router_expire_captures(struct router *router, uint64_t now)
{
    for (size_t place = 0; place < CAPTURE_LIMIT; place++) {
        const struct capture *capture = router->plane.captures.running[place];
        if (capture && capture->read_at + CAPTURE_PATIENCE < now)
            replace(router, place, NULL);
    }
}
