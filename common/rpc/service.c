#include "common/rpc/service.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <event2/bufferevent.h>
#include <event2/bufferevent_ssl.h>

#include "common/os/socket_file.h"
#include "common/rpc/acceptor.h"
#include "common/rpc/json_lines.h"
#include "common/rpc/management.h"
#include "common/rpc/request.h"
#include "common/rpc/tls.h"
#include "common/text/units.h"

enum { CLIENT_LIMIT = 256, IDLE_SECONDS = 600, STRANGER_LIMIT = 64, HANDSHAKE_SECONDS = 10 };

struct service_client {
    struct service *service;
    struct bufferevent *stream; /* NULL when the place is free */
    size_t searched;            /* bytes of input known to hold no line end */
    bool closing;               /* no more will be read */
    struct side_job *job;       /* that prepares its request, or NULL */
    uint64_t ticket;            /* of a reply that comes later, or 0 */
};

struct service {
    struct event_base *base;
    const char *who, *path;
    service_answer_fn *answer;
    service_pick_fn *pick;
    side_job_fn *prepare;
    void *context;
    struct acceptor *local, *remote;
    SSL_CTX *tls;
    struct service_client connections[CLIENT_LIMIT];
    /* Those still in their handshake, and where they came from. */
    struct service_client strangers[STRANGER_LIMIT];
    struct visitor visitors[STRANGER_LIMIT];
    uint64_t arrivals, refused, turned_away, tickets;
};

static void hang_up(struct service_client *connection)
{
    bufferevent_free(connection->stream);
    connection->stream = NULL;
    side_job_abandon(connection->job);
    connection->job = NULL;
}

/* The empty line has `serve` called again, which hangs up. */
static void close_unanswered(struct service_client *connection)
{
    connection->closing = true;
    bufferevent_write(connection->stream, "\n", 1);
}

static void reply(struct service_client *connection, json_t *answer)
{
    if (!json_lines_add(bufferevent_get_output(connection->stream), answer))
        close_unanswered(connection);
    json_decref(answer);
}

/* The size of the first whole line with its end, or 0. The last needs no end. */
static size_t next_line(struct service_client *connection, struct evbuffer *input)
{
    size_t size = json_lines_next_size(input, &connection->searched);
    if (size || !connection->closing)
        return size;
    connection->searched = 0;
    return evbuffer_get_length(input);
}

uint64_t service_defer(struct service *service)
{
    return ++service->tickets;
}

void service_reply(struct service *service, uint64_t ticket, struct evbuffer *line)
{
    for (size_t i = 0; i < CLIENT_LIMIT; i++) {
        struct service_client *connection = &service->connections[i];
        if (connection->stream && connection->ticket == ticket) {
            connection->ticket = 0;
            if (!line || !evbuffer_get_length(line) ||
                bufferevent_write_buffer(connection->stream, line) != 0)
                close_unanswered(connection);
            return;
        }
    }
}

static void answer_line(struct service_client *connection, const char *line, size_t size)
{
    const struct service *service = connection->service;
    uint64_t tickets = service->tickets;
    json_t *answer = line ? service->answer(service->context, line, size) : NULL;
    if (service->tickets == tickets)
        reply(connection, answer);
    else
        connection->ticket = service->tickets;
}

static void on_prepared(void *context, json_t *request)
{
    struct service_client *connection = context;
    connection->job = NULL;
    if (!json_object_get(request, "operation")) {
        reply(connection, request);
        return;
    }
    char *line = json_dumps(request, JSON_COMPACT);
    answer_line(connection, line, line ? strlen(line) : 0);
    free(line);
    json_decref(request);
}

static void take(struct service_client *connection, const char *line, size_t size)
{
    const struct service *service = connection->service;
    json_t *slow = line && service->pick ? service->pick(line, size) : NULL;
    if (slow)
        connection->job =
            side_job_start(service->base, service->prepare, slow, on_prepared, connection);
    if (!connection->job)
        answer_line(connection, line, size);
}

/* One request at a time, and the next only once its reply has gone: a client that does not read
 * cannot make the router hold more than one reply for it. Nor is it read from meanwhile, since
 * libevent calls this without pause while the input is full. */
static void serve(struct bufferevent *stream, void *context)
{
    struct service_client *connection = context;
    struct evbuffer *input = bufferevent_get_input(stream);
    if (connection->job || connection->ticket ||
        evbuffer_get_length(bufferevent_get_output(stream))) {
        bufferevent_disable(stream, EV_READ);
        return;
    }
    size_t size = next_line(connection, input);
    if (size) {
        take(connection, (const char *)evbuffer_pullup(input, (ssize_t)size), size);
        evbuffer_drain(input, size);
    } else if (connection->closing) {
        hang_up(connection);
    } else if (connection->searched >= MANAGEMENT_REQUEST_LIMIT) {
        struct error error;
        error_set(&error, ERROR_INPUT, "a request can have at most %s",
                  format_size(MANAGEMENT_REQUEST_LIMIT).text);
        reply(connection, request_refusal(&error));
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
    struct service_client *connection = context;
    connection->closing = true;
    if (what & BEV_EVENT_EOF && what & BEV_EVENT_READING)
        serve(stream, connection);
    else
        hang_up(connection);
}

static struct service_client *free_place(struct service *service)
{
    for (size_t i = 0; i < CLIENT_LIMIT; i++)
        if (!service->connections[i].stream)
            return &service->connections[i];
    service->turned_away++;
    return NULL;
}

static void admit(struct service *service, struct service_client *place, struct bufferevent *stream)
{
    *place = (struct service_client){.service = service, .stream = stream};
    struct timeval idle = {.tv_sec = IDLE_SECONDS};
    bufferevent_set_timeouts(stream, &idle, &idle);
    bufferevent_setwatermark(stream, EV_READ, 0, MANAGEMENT_REQUEST_LIMIT);
    bufferevent_setcb(stream, serve, serve, on_stream_event, place);
    bufferevent_enable(stream, EV_READ);
}

static void on_local(void *context, int fd, const struct sockaddr *remote, socklen_t size)
{
    struct service *service = context;
    struct service_client *place = free_place(service);
    struct bufferevent *stream =
        place ? bufferevent_socket_new(service->base, fd, BEV_OPT_CLOSE_ON_FREE) : NULL;
    if (stream) {
        admit(service, place, stream);
        return;
    }
    struct error error;
    error_set(&error, ERROR_SYSTEM, "the %s has its limit of %d clients", service->who,
              CLIENT_LIMIT);
    json_t *refusal = request_refusal(&error);
    char line[256];
    size_t length = MIN(json_dumpb(refusal, line, sizeof line, JSON_COMPACT), sizeof line - 1);
    line[length] = '\n';
    send(fd, line, length + 1, MSG_NOSIGNAL);
    json_decref(refusal);
    close(fd);
}

static void refuse(struct service_client *stranger)
{
    stranger->service->refused++;
    hang_up(stranger);
}

static void on_handshake(struct bufferevent *stream, short what, void *context)
{
    struct service_client *stranger = context;
    struct service_client *place =
        what & BEV_EVENT_CONNECTED ? free_place(stranger->service) : NULL;
    if (!place) {
        refuse(stranger);
        return;
    }
    stranger->stream = NULL;
    admit(stranger->service, place, stream);
}

static void on_remote(void *context, int fd, const struct sockaddr *remote, socklen_t size)
{
    struct service *service = context;
    for (size_t i = 0; i < STRANGER_LIMIT; i++)
        if (!service->strangers[i].stream)
            service->visitors[i].arrival = 0;
    size_t place = visitors_choose_place(service->visitors, STRANGER_LIMIT);
    service->visitors[place] =
        (struct visitor){.arrival = ++service->arrivals, .host = visitor_host(remote)};
    struct service_client *stranger = &service->strangers[place];
    if (stranger->stream)
        refuse(stranger);
    setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    SSL *ssl = SSL_new(service->tls);
    struct bufferevent *stream =
        ssl ? bufferevent_openssl_socket_new(service->base, fd, ssl, BUFFEREVENT_SSL_ACCEPTING,
                                             BEV_OPT_CLOSE_ON_FREE)
            : NULL;
    if (!stream) {
        close(fd);
        return;
    }
    *stranger = (struct service_client){.service = service, .stream = stream};
    struct timeval patience = {.tv_sec = HANDSHAKE_SECONDS};
    bufferevent_set_timeouts(stream, &patience, &patience);
    bufferevent_setcb(stream, NULL, NULL, on_handshake, stranger);
}

struct service *service_create(struct event_base *base, const char *who, service_answer_fn *answer,
                               void *context, struct error *error)
{
    struct service *service = allocated(calloc(1, sizeof *service), error);
    if (service)
        service->base = base, service->who = who, service->answer = answer,
        service->context = context;
    return service;
}

void service_prepare(struct service *service, service_pick_fn *pick, side_job_fn *prepare)
{
    service->pick = pick;
    service->prepare = prepare;
}

bool service_listen(struct service *service, const char *path, const char *group, bool own_folder,
                    struct error *error)
{
    int fd = socket_file_open(path, service->who, group, own_folder, error);
    if (fd < 0)
        return false;
    service->path = path;
    service->local = acceptor_create(service->base, fd, on_local, service, error);
    return service->local;
}

/* Returns -1 with errno. */
static int listen_on(const struct addrinfo *address)
{
    int fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -1;
    setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int));
    setsockopt(fd, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));
    if (bind(fd, address->ai_addr, address->ai_addrlen) == 0 && listen(fd, SOMAXCONN) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

bool service_listen_tls(struct service *service, const struct host_port *address,
                        const char *key_file, struct error *error)
{
    if (!(service->tls = tls_context_create(key_file, TLS_ROUTER, error)))
        return false;
    char port[8];
    snprintf(port, sizeof port, "%u", address->port);
    struct addrinfo *found, hints = {.ai_socktype = SOCK_STREAM};
    int failure = getaddrinfo(address->host, port, &hints, &found);
    if (failure)
        return fail_system(error, "cannot find %s: %s", address->host, gai_strerror(failure));
    int fd = listen_on(found);
    int cause = errno;
    freeaddrinfo(found);
    if (fd < 0)
        return fail_system(error, "cannot listen on %s: %s", address->text, strerror(cause));
    service->remote = acceptor_create(service->base, fd, on_remote, service, error);
    return service->remote;
}

uint64_t service_turned_away(const struct service *service)
{
    return service->turned_away;
}

uint64_t service_refused(const struct service *service)
{
    return service->refused;
}

void service_destroy(struct service *service)
{
    if (!service)
        return;
    for (size_t i = 0; i < CLIENT_LIMIT; i++)
        if (service->connections[i].stream)
            hang_up(&service->connections[i]);
    for (size_t i = 0; i < STRANGER_LIMIT; i++)
        if (service->strangers[i].stream)
            hang_up(&service->strangers[i]);
    if (service->path)
        unlink(service->path);
    acceptor_destroy(service->local);
    acceptor_destroy(service->remote);
    SSL_CTX_free(service->tls);
    free(service);
}
