#include "dataplane/mgmt/server.h"

#include <signal.h>
#include <stdlib.h>

#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h>
#include <event2/listener.h>

#include "common/clock.h"
#include "common/management.h"
#include "dataplane/mgmt/listener.h"
#include "dataplane/mgmt/operations.h"

enum { CLIENT_LIMIT = 256, IDLE_SECONDS = 600 };

struct connection {
    struct server *server;
    struct bufferevent *stream; /* NULL when the place is free */
    size_t searched;            /* bytes of input known to hold no line end */
    bool closing;               /* no more will be read */
};

struct server {
    struct router *router;
    const char *path;
    struct socket_path default_path;
    bool owns_path;
    struct event_base *base;
    struct evconnlistener *listener;
    struct event *events[3];
    struct connection connections[CLIENT_LIMIT];
};

static void hang_up(struct connection *connection)
{
    bufferevent_free(connection->stream);
    connection->stream = NULL;
}

static int append(const char *text, size_t size, void *output)
{
    return evbuffer_add(output, text, size);
}

static void reply(struct connection *connection, json_t *answer)
{
    struct evbuffer *output = bufferevent_get_output(connection->stream);
    if (!answer ||
        json_dump_callback(answer, append, output, JSON_COMPACT | JSON_REAL_PRECISION(12)))
        connection->closing = true;
    evbuffer_add(output, "\n", 1);
    json_decref(answer);
}

/* The size of the first whole line with its end, or 0. The last needs no end. */
static size_t next_line(struct connection *connection, struct evbuffer *input)
{
    struct evbuffer_ptr from;
    size_t size = evbuffer_get_length(input);
    evbuffer_ptr_set(input, &from, connection->searched, EVBUFFER_PTR_SET);
    ssize_t end = evbuffer_search(input, "\n", 1, &from).pos;
    connection->searched = end < 0 && !connection->closing ? size : 0;
    return end >= 0 ? (size_t)end + 1 : connection->closing ? size : 0;
}

/* One request at a time, and the next only once its reply has gone: a client that does not read
 * cannot make the router hold more than one reply for it. Nor is it read from meanwhile, since
 * libevent calls this without pause while the input is full. */
static void serve(struct bufferevent *stream, void *context)
{
    struct connection *connection = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    if (evbuffer_get_length(bufferevent_get_output(stream))) {
        bufferevent_disable(stream, EV_READ);
        return;
    }
    size_t size = next_line(connection, input);
    if (size) {
        const char *line = (const char *)evbuffer_pullup(input, (ssize_t)size);
        reply(connection, line ? operations_answer(connection->server->router, line, size) : NULL);
        evbuffer_drain(input, size);
    } else if (connection->closing) {
        hang_up(connection);
    } else if (connection->searched >= MANAGEMENT_REQUEST_LIMIT) {
        struct error error;
        error_set(&error, ERROR_INPUT, "a request can have at most %s",
                  format_size(MANAGEMENT_REQUEST_LIMIT).text);
        reply(connection, operations_refusal(&error));
        bufferevent_disable(stream, EV_READ);
        evbuffer_drain(input, connection->searched);
        connection->searched = 0;
        connection->closing = true;
    } else if (!(bufferevent_get_enabled(stream) & EV_READ)) {
        bufferevent_enable(stream, EV_READ);
    }
}

static void on_stream_event(struct bufferevent *stream, short what, void *context)
{
    struct connection *connection = context;
    connection->closing = true;
    if (what & BEV_EVENT_EOF && what & BEV_EVENT_READING)
        serve(stream, connection);
    else
        hang_up(connection);
}

static void on_accept(struct evconnlistener *listener, int fd, struct sockaddr *address, int size,
                      void *context)
{
    struct server *server = context;
    struct connection *connection = server->connections;
    while (connection < server->connections + CLIENT_LIMIT && connection->stream)
        connection++;
    struct bufferevent *stream =
        connection == server->connections + CLIENT_LIMIT
            ? NULL
            : bufferevent_socket_new(server->base, fd, BEV_OPT_CLOSE_ON_FREE);
    if (!stream) {
        struct error error;
        error_set(&error, ERROR_SYSTEM, "the router has its limit of %d clients", CLIENT_LIMIT);
        json_t *refusal = operations_refusal(&error);
        char line[256];
        size_t length = MIN(json_dumpb(refusal, line, sizeof line, JSON_COMPACT), sizeof line - 1);
        line[length] = '\n';
        send(fd, line, length + 1, MSG_NOSIGNAL);
        json_decref(refusal);
        close(fd);
        return;
    }
    *connection = (struct connection){.server = server, .stream = stream};
    struct timeval idle = {.tv_sec = IDLE_SECONDS};
    bufferevent_set_timeouts(stream, &idle, &idle);
    bufferevent_setwatermark(stream, EV_READ, 0, MANAGEMENT_REQUEST_LIMIT);
    bufferevent_setcb(stream, serve, serve, on_stream_event, connection);
    bufferevent_enable(stream, EV_READ);
}

static void on_tick(int fd, short what, void *context)
{
    router_tick(((struct server *)context)->router, clock_now());
}

static void on_signal(int number, short what, void *context)
{
    event_base_loopbreak(((struct server *)context)->base);
}

static bool add_events(struct server *server)
{
    struct timeval tick = {.tv_usec = ROUTER_TICK / MICROSECOND};
    server->events[0] = event_new(server->base, -1, EV_PERSIST, on_tick, server);
    server->events[1] = evsignal_new(server->base, SIGINT, on_signal, server);
    server->events[2] = evsignal_new(server->base, SIGTERM, on_signal, server);
    for (size_t i = 0; i < COUNT_OF(server->events); i++)
        if (!server->events[i] || event_add(server->events[i], i ? NULL : &tick) != 0)
            return false;
    return true;
}

static bool set_up(struct server *server, const struct management_section *config,
                   struct error *error)
{
    server->default_path = management_default_path();
    server->path = config->socket ? config->socket : server->default_path.text;
    if (!(server->base = event_base_new()) || !add_events(server))
        return fail_system(error, "cannot start the event loop");
    int fd = listener_open(server->path, config->group, !config->socket, error);
    if (fd < 0)
        return false;
    server->owns_path = true;
    server->listener = evconnlistener_new(server->base, on_accept, server,
                                          LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, fd);
    if (!server->listener)
        close(fd);
    return server->listener || fail_memory(error);
}

struct server *server_create(const struct management_section *config, struct error *error)
{
    struct server *server = allocated(calloc(1, sizeof *server), error);
    if (!server || set_up(server, config, error))
        return server;
    server_destroy(server);
    return NULL;
}

bool server_run(struct server *server, struct router *router, struct error *error)
{
    server->router = router;
    return event_base_dispatch(server->base) == 0 || fail_system(error, "the event loop failed");
}

void server_destroy(struct server *server)
{
    if (!server)
        return;
    for (size_t i = 0; i < CLIENT_LIMIT; i++)
        if (server->connections[i].stream)
            hang_up(&server->connections[i]);
    if (server->owns_path)
        unlink(server->path);
    if (server->listener)
        evconnlistener_free(server->listener);
    for (size_t i = 0; i < COUNT_OF(server->events); i++)
        if (server->events[i])
            event_free(server->events[i]);
    if (server->base)
        event_base_free(server->base);
    free(server);
}

const char *server_path(const struct server *server)
{
    return server->path;
}

struct event_base *server_base(const struct server *server)
{
    return server->base;
}
