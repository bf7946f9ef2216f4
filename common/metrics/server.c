/* On libmicrohttpd, since libevent's own HTTP server cannot bound its connections. */
#include "common/metrics/server.h"

#include <errno.h>
#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/log.h"
#include "common/rpc/acceptor.h"

enum { CLIENT_LIMIT = 64, IDLE_SECONDS = 10 };

struct metrics_server {
    struct metrics_source source;
    struct MHD_Daemon *daemon;
    struct event *event;
    struct acceptor *acceptor;
    struct visitor visitors[CLIENT_LIMIT];
    int sockets[CLIENT_LIMIT]; /* of those, which the library closes */
    uint64_t arrivals;
};

bool metrics_parse_address(const char *text, void *address, struct arena *arena,
                           struct error *error)
{
    bool bare = *text && !text[strspn(text, "0123456789")];
    const char *port = strrchr(text, ':');
    char uri[320];
    snprintf(uri, sizeof uri, "udp://%s%s", bare ? "127.0.0.1:" : "", text);
    return ((bare || (port && !strchr(port, ']'))) &&
            address_parse_unresolved(uri, address, arena, error)) ||
           fail_input(error,
                      "'%.100s' is not a host and port such as 127.0.0.1:9363, [::1]:9363 or, for "
                      "all of this host's addresses, 0.0.0.0:9363",
                      text);
}

/* Unlike a listener's, this socket on [::] takes IPv4 too. */
bool metrics_check_allow(const struct address *address, const struct list *allow,
                         const struct node *section, struct error *error)
{
    if (!allow->items)
        return true;
    if (!address->kind)
        return fail_at(section, "metrics_allow", error, "it has no use without `metrics`");
    unsigned versions = ip_versions_of(address);
    if (socket_address_is_wildcard(&address->socket))
        versions |= 1U << IP_V4;
    return allow_list_check(allow, versions, "the address of `metrics`", section, "metrics_allow",
                            error);
}

static enum MHD_Result respond(struct MHD_Connection *connection, unsigned code, const char *text,
                               size_t size, enum MHD_ResponseMemoryMode mode)
{
    struct MHD_Response *response = MHD_create_response_from_buffer(size, (void *)text, mode);
    if (!response) {
        free(mode == MHD_RESPMEM_MUST_FREE ? (void *)text : NULL);
        return MHD_NO;
    }
    MHD_add_response_header(response, "Content-Type",
                            code == MHD_HTTP_OK ? "text/plain; version=0.0.4; charset=utf-8"
                                                : "text/plain");
    if (code == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, "Allow", "GET, HEAD");
    enum MHD_Result result = MHD_queue_response(connection, code, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result refuse(struct MHD_Connection *connection, unsigned code, const char *text)
{
    return respond(connection, code, text, strlen(text), MHD_RESPMEM_PERSISTENT);
}

/* Answering at the first call, before any body, also closes the connection afterwards. */
static enum MHD_Result answer(void *context, struct MHD_Connection *connection, const char *url,
                              const char *method, const char *version, const char *body,
                              size_t *body_size, // NOLINT(readability-non-const-parameter)
                              void **request)
{
    if (strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0)
        return refuse(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "Metrics can only be read.\n");
    if (strcmp(url, "/metrics") != 0)
        return refuse(connection, MHD_HTTP_NOT_FOUND, "The metrics are at /metrics.\n");
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);
    const struct metrics_source *source = &((struct metrics_server *)context)->source;
    bool written = out && source->write(source->context, out);
    if (out && fclose(out) == 0 && written)
        return respond(connection, MHD_HTTP_OK, text, size, MHD_RESPMEM_MUST_FREE);
    free(text);
    return refuse(connection, MHD_HTTP_INTERNAL_SERVER_ERROR, "Out of memory.\n");
}

/* The library says when it must run again, for work that is left or a client's time-out. */
static void run(int fd, short what, void *context)
{
    struct metrics_server *server = context;
    MHD_run(server->daemon);
    MHD_UNSIGNED_LONG_LONG due = 1000;
    MHD_get_timeout(server->daemon, &due);
    event_add(server->event, &(struct timeval){.tv_usec = (long)MIN(due, 999) * 1000});
}

/* The library tells of a connection's end before it closes the socket. */
static void on_connection(void *context, struct MHD_Connection *connection, void **own,
                          enum MHD_ConnectionNotificationCode code)
{
    struct metrics_server *server = context;
    if (code != MHD_CONNECTION_NOTIFY_CLOSED)
        return;
    int fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    for (size_t i = 0; i < CLIENT_LIMIT; i++)
        if (server->sockets[i] == fd)
            server->visitors[i].arrival = 0;
}

static void on_accepted(void *context, int fd, const struct sockaddr *remote, socklen_t size)
{
    struct metrics_server *server = context;
    struct in6_addr host = visitor_host(remote);
    if (!server->source.allows(server->source.context, &host)) {
        ++*server->source.refused;
        close(fd);
        return;
    }
    size_t place = visitors_choose_place(server->visitors, CLIENT_LIMIT);
    if (server->visitors[place].arrival) {
        ++*server->source.refused;
        shutdown(server->sockets[place], SHUT_RDWR);
    }
    server->visitors[place] = (struct visitor){.arrival = ++server->arrivals, .host = host};
    server->sockets[place] = fd;
    if (MHD_add_connection(server->daemon, fd, remote, size) != MHD_YES) {
        ++*server->source.refused;
        server->visitors[place].arrival = 0;
    }
    run(-1, 0, server);
}

static const char *host_and_port(const struct address_text *text)
{
    return strstr(text->text, "://") + strlen("://");
}

/* Fills in the port that it got. */
static int open_socket(struct address *address, struct error *error)
{
    union socket_address *where = &address->socket;
    socklen_t size = socket_address_size(where);
    int fd = socket(where->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0), on = 1;
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
        bind(fd, &where->any, size) == 0 && listen(fd, SOMAXCONN) == 0 &&
        getsockname(fd, &where->any, &size) == 0)
        return fd;
    int cause = errno;
    struct address_text text = address_format(address);
    error_set(error, ERROR_SYSTEM, "cannot listen on %s: %s", host_and_port(&text),
              strerror(cause));
    if (cause == EADDRINUSE)
        error_append(error, "; `ss -tlpn sport = :%u` shows who has it",
                     socket_address_port(where));
    if (fd >= 0)
        close(fd);
    return -1;
}

static bool set_up(struct metrics_server *server, struct address address, struct event_base *base,
                   struct error *error)
{
    int fd = open_socket(&address, error);
    if (fd < 0)
        return false;
    server->acceptor = acceptor_create(base, fd, on_accepted, server, error);
    if (!server->acceptor)
        return false;
    /* Its own limit leaves room for connections that were pushed out, and are not yet closed. */
    server->daemon = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET, 0, NULL, NULL, answer, server,
        MHD_OPTION_CONNECTION_LIMIT, CLIENT_LIMIT + CLIENT_LIMIT / 4, MHD_OPTION_NOTIFY_CONNECTION,
        on_connection, server, MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS, MHD_OPTION_END);
    if (!server->daemon)
        return fail_system(error, "cannot start the metrics server");
    int events = MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    if (!(server->event = event_new(base, events, EV_READ, run, server)))
        return fail_memory(error);
    run(events, 0, server);
    struct address_text text = address_format(&address);
    log_note("metrics at http://%s/metrics", host_and_port(&text));
    return true;
}

struct metrics_server *metrics_server_create(struct address address, struct metrics_source source,
                                             struct event_base *base, struct error *error)
{
    struct metrics_server *server = allocated(calloc(1, sizeof *server), error);
    if (!server)
        return NULL;
    server->source = source;
    if (set_up(server, address, base, error))
        return server;
    metrics_server_destroy(server);
    return NULL;
}

void metrics_server_destroy(struct metrics_server *server)
{
    if (!server)
        return;
    acceptor_destroy(server->acceptor);
    if (server->event)
        event_free(server->event);
    if (server->daemon)
        MHD_stop_daemon(server->daemon);
    free(server);
}
