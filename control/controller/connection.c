#include "control/controller/connection.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>

#include "common/clock.h"
#include "common/rpc/json_lines.h"
#include "common/rpc/management.h"
#include "common/rpc/request.h"
#include "common/rpc/tls.h"

#define REPLY_LIMIT (256 * MIB)

void connection_close(struct connection *connection)
{
    if (connection->stream)
        bufferevent_free(connection->stream);
    connection->stream = NULL;
    connection->searched = 0;
    connection->waiting = false;
}

static void lose(struct connection *connection, const struct error *error)
{
    connection_close(connection);
    connection->on_lost(connection->context, error);
}

/* Gives the router its patience, less the time that it has used already. */
static void start_waiting(struct connection *connection, uint64_t used)
{
    uint64_t left = connection->patience - MIN(used, connection->patience);
    struct timeval wait = clock_timeval(MAX(left, MILLISECOND));
    connection->silent_since = clock_now() - used;
    bufferevent_set_timeouts(connection->stream, &wait, &wait);
}

static void on_input(struct bufferevent *stream, void *context)
{
    struct connection *connection = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    bool whole = json_lines_next_size(input, &connection->searched);
    if (!whole && connection->waiting && connection->searched < REPLY_LIMIT) {
        start_waiting(connection, 0);
        return;
    }
    char *line =
        whole && connection->waiting ? evbuffer_readln(input, NULL, EVBUFFER_EOL_LF) : NULL;
    if (line && !evbuffer_get_length(input)) {
        connection->waiting = false;
        bufferevent_set_timeouts(stream, NULL, NULL);
        connection->on_reply(connection->context, line);
        return;
    }
    free(line);
    struct error error;
    error_set(&error, ERROR_SYSTEM, "it sent what was not asked for, or over %s",
              format_size(REPLY_LIMIT).text);
    lose(connection, &error);
}

static void explain(struct bufferevent *stream, short what, struct error *error)
{
    int cause = errno, lookup = bufferevent_socket_get_dns_error(stream);
    const SSL *ssl = bufferevent_openssl_get_ssl(stream);
    unsigned long code = ssl ? bufferevent_get_openssl_error(stream) : 0;
    /* libevent queues SSL_get_error's small number before OpenSSL's own codes. */
    for (unsigned long next; ssl && (next = bufferevent_get_openssl_error(stream));)
        code = MAX(code, next);
    if (what & BEV_EVENT_TIMEOUT)
        error_set(error, ERROR_SYSTEM, "it does not answer");
    else if (lookup)
        error_set(error, ERROR_SYSTEM, "cannot find its host: %s", evutil_gai_strerror(lookup));
    else if (code > UINT8_MAX)
        error_set(error, ERROR_SYSTEM, "TLS: %s", tls_failure(ssl, code));
    else
        error_set(error, ERROR_SYSTEM, "%s",
                  what & BEV_EVENT_EOF || !cause ? "it closed the connection" : strerror(cause));
}

/* libevent reads these files once, and at boot they may not have been written yet. */
static void read_resolver_files(struct evdns_base *dns)
{
    evdns_base_clear_host_addresses(dns);
    evdns_base_resolv_conf_parse(dns, DNS_OPTIONS_ALL, "/etc/resolv.conf");
}

/* Until this has checked the name, only a heartbeat's request has been queued. */
static void on_event(struct bufferevent *stream, short what, void *context)
{
    struct connection *connection = context;
    struct error error;
    if (what & BEV_EVENT_CONNECTED) {
        setsockopt(bufferevent_getfd(stream), IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
        if (tls_peer_is(bufferevent_openssl_get_ssl(stream), connection->router->node, &error))
            return;
    } else {
        explain(stream, what, &error);
    }
    if (bufferevent_socket_get_dns_error(stream))
        read_resolver_files(connection->dns);
    lose(connection, &error);
}

static bool open_local(struct connection *connection, struct error *error)
{
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    int cause = fd < 0 ? errno : socket_file_connect(fd, connection->router->socket);
    if (!cause &&
        (connection->stream = bufferevent_socket_new(connection->base, fd, BEV_OPT_CLOSE_ON_FREE)))
        return true;
    if (fd >= 0)
        close(fd);
    return cause ? fail_system(error, "%s: %s", connection->router->socket, strerror(cause))
                 : fail_memory(error);
}

/* Deferred calls, since a connection can fail within the very call that starts it. */
static bool open_remote(struct connection *connection, struct error *error)
{
    SSL *ssl = SSL_new(connection->tls);
    if (ssl)
        connection->stream =
            bufferevent_openssl_socket_new(connection->base, -1, ssl, BUFFEREVENT_SSL_CONNECTING,
                                           BEV_OPT_CLOSE_ON_FREE | BEV_OPT_DEFER_CALLBACKS);
    return connection->stream || fail_memory(error);
}

/* Taking more of a long request is a sign of life, though no reply can have come yet. */
static void on_output(struct evbuffer *output, const struct evbuffer_cb_info *change, void *context)
{
    struct connection *connection = context;
    if (change->n_deleted && connection->waiting)
        start_waiting(connection, 0);
}

static bool start(struct connection *connection, json_t *request, uint64_t patience,
                  struct error *error)
{
    const struct host_port *address = &connection->router->address;
    bool fresh = !connection->stream;
    if (fresh && !(address->text ? open_remote : open_local)(connection, error))
        return false;
    if (fresh &&
        !evbuffer_add_cb(bufferevent_get_output(connection->stream), on_output, connection))
        return fail_memory(error);
    connection->patience = patience;
    bufferevent_setcb(connection->stream, on_input, NULL, on_event, connection);
    start_waiting(connection, 0);
    if (fresh && address->text &&
        bufferevent_socket_connect_hostname(connection->stream, connection->dns, AF_UNSPEC,
                                            address->host, address->port) != 0)
        return fail_system(error, "cannot connect to %s", address->text);
    bufferevent_enable(connection->stream, EV_READ | EV_WRITE);
    struct evbuffer *line = evbuffer_new();
    if (!line)
        return fail_memory(error);
    bool written = json_lines_add(line, request);
    connection->request_size = evbuffer_get_length(line);
    connection->waiting = written && bufferevent_write_buffer(connection->stream, line) == 0;
    evbuffer_free(line);
    return connection->waiting || fail_memory(error);
}

bool connection_ask(struct connection *connection, const char *operation, json_t *arguments,
                    uint64_t patience, struct error *error)
{
    json_t *request = request_create(operation, arguments);
    bool started = start(connection, request, patience, error);
    json_decref(request);
    if (!started)
        connection_close(connection);
    return started;
}

void connection_take_over(struct connection *connection, struct connection *old, uint64_t paused_at)
{
    if (!old->stream)
        return;
    connection->stream = old->stream;
    connection->searched = old->searched;
    connection->waiting = old->waiting;
    connection->patience = old->patience;
    old->stream = NULL;
    struct evbuffer *output = bufferevent_get_output(connection->stream);
    evbuffer_remove_cb(output, on_output, old);
    evbuffer_add_cb(output, on_output, connection); /* without it, only long requests time out */
    bufferevent_setcb(connection->stream, on_input, NULL, on_event, connection);
    if (connection->waiting)
        start_waiting(connection, paused_at - old->silent_since);
}
