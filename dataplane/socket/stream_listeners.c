/* Listens for TCP, Unix and WebSocket connections, and gives a face to each that is allowed. */
#include <errno.h>
#include <sys/epoll.h>

#include "common/clock.h"
#include "common/os/descriptors.h"
#include "dataplane/face/origins.h"
#include "dataplane/socket/handshakes.h"
#include "dataplane/socket/stream_internal.h"
#include "dataplane/socket/stream_socket.h"
#include "dataplane/socket/websocket.h"

enum { ACCEPTS_A_TURN = 16 };

static struct stream_face describe_accepted(const struct streams *streams,
                                            const struct stream_listener *listener, int fd,
                                            const union socket_address *remote)
{
    struct stream_face accepted = {.face = face_of(&stream_transport, WAY_SOCKETS)};
    struct face *face = &accepted.face;
    face->mtu = STREAM_MTU;
    face->channel = (uint16_t)(listener - streams->listeners);
    face->accepted = true;
    face->last_heard = clock_now();
    if (address_is_on_tcp(&listener->address)) {
        face->remote = (struct address){.kind = listener->address.kind, .socket = *remote};
        face->allow_place = ALLOW_STREAMS + face->channel;
        stream_socket_tune(fd, &accepted.source);
        if (listener->local && socket_address_is_loopback(remote) &&
            socket_address_is_loopback(&accepted.source))
            face->flags = FACE_LOCAL;
        struct in6_addr host = ip_of_socket(remote);
        face->origin = origin_of_address(&streams->plane->faces, &host);
    } else {
        face->remote = (struct address){.kind = ADDRESS_FD, .fd = fd};
        face->flags = FACE_LOCAL;
        struct ucred peer = {0};
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
        face->origin = origin_of_user(&streams->plane->faces, peer.uid);
    }
    return accepted;
}

static enum drop check_client(const struct streams *streams, int fd, const struct face *wanted)
{
    if (!plane_allows(streams->plane, wanted))
        return DROP_NOT_ALLOWED;
    return origin_check_descriptor(&streams->plane->faces, wanted->origin,
                                   wanted->flags & FACE_LOCAL, fd,
                                   streams_descriptor_ceiling(streams));
}

/* NULL when out of memory. */
static struct stream *stream_create_for(struct streams *streams, const struct face *accepted)
{
    struct stream *stream = stream_create(streams);
    if (!stream || accepted->remote.kind != ADDRESS_WEBSOCKET)
        return stream;
    stream->websocket = websocket_create(streams->drops);
    if (stream->websocket)
        return stream;
    stream_destroy(streams, stream);
    return NULL;
}

/* Takes the descriptor, and returns why it made no face. */
static enum drop adopt(struct streams *streams, int fd, struct face *wanted)
{
    enum drop refusal = check_client(streams, fd, wanted);
    struct stream *stream = refusal ? NULL : stream_create_for(streams, wanted);
    if (!stream) {
        close(fd);
        return refusal ? refusal : DROP_FACE_LIMIT;
    }
    own(wanted)->stream = stream;
    stream->socket.fd = fd;
    refusal = DROP_FACE_LIMIT;
    const struct face *face = streams_watch(streams, &stream->socket, EPOLL_CTL_ADD, EPOLLIN)
                                  ? plane_add_on_demand(streams->plane, wanted, &refusal)
                                  : NULL;
    if (face)
        stream->face = face->id;
    else
        stream_destroy(streams, stream);
    return refusal;
}

/* As `adopt`, for a connection that gets its face only after a WebSocket handshake. */
static enum drop await_handshake(struct streams *streams, int fd, const struct face *wanted)
{
    enum drop refusal = check_client(streams, fd, wanted);
    if (refusal) {
        close(fd);
        return refusal;
    }
    struct websocket_client client = {.fd = fd,
                                      .listener = wanted->channel,
                                      .remote = wanted->remote.socket,
                                      .source = wanted->origin,
                                      .origins = &streams->listeners[wanted->channel].origins};
    uint64_t now = clock_now();
    handshakes_add(streams->handshakes, &client, now);
    streams_retry_at(streams, now + HANDSHAKE_PATIENCE);
    return DROP_NONE;
}

static bool adopt_websocket(void *context, const struct websocket_client *client)
{
    struct streams *streams = context;
    struct stream_face wanted = describe_accepted(streams, &streams->listeners[client->listener],
                                                  client->fd, &client->remote);
    enum drop refusal = adopt(streams, client->fd, &wanted.face);
    if (refusal)
        drops_add(streams->drops, refusal, 1);
    return !refusal;
}

void streams_serve_handshakes(struct streams *streams)
{
    handshakes_serve(streams->handshakes, adopt_websocket, streams);
}

static void rest(struct streams *streams, struct stream_listener *listener)
{
    streams_watch(streams, &listener->socket, EPOLL_CTL_MOD, 0);
    listener->rests_until = clock_now() + ACCEPT_PAUSE;
    streams_retry_at(streams, listener->rests_until);
}

void streams_tend_listeners(struct streams *streams, uint64_t now)
{
    for (uint32_t i = 0; i < streams->listener_count; i++) {
        struct stream_listener *listener = &streams->listeners[i];
        if (listener->rests_until > now) {
            streams_retry_at(streams, listener->rests_until);
        } else if (listener->rests_until) {
            listener->rests_until = 0;
            streams_watch(streams, &listener->socket, EPOLL_CTL_MOD, EPOLLIN);
        }
    }
    uint64_t deadline = streams->handshakes ? handshakes_expire(streams->handshakes, now) : 0;
    if (deadline)
        streams_retry_at(streams, deadline);
}

void streams_accept(struct streams *streams, struct stream_listener *listener)
{
    for (int i = 0; i < ACCEPTS_A_TURN; i++) {
        union socket_address remote = {0};
        int fd = accept4(listener->socket.fd, &remote.any, &(socklen_t){sizeof remote},
                         SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0) {
            if (descriptors_accept_must_pause(errno))
                rest(streams, listener);
            return;
        }
        struct stream_face wanted = describe_accepted(streams, listener, fd, &remote);
        enum drop refusal = listener->address.kind == ADDRESS_WEBSOCKET
                                ? await_handshake(streams, fd, &wanted.face)
                                : adopt(streams, fd, &wanted.face);
        if (refusal)
            drops_add(streams->drops, refusal, 1);
    }
}

static bool start_watching(struct streams *streams, struct watched *socket, struct error *error)
{
    return streams_watch(streams, socket, EPOLL_CTL_ADD, EPOLLIN) ||
           fail_system(error, "cannot watch a socket: %s", strerror(errno));
}

static bool prepare_handshakes(struct streams *streams, struct error *error)
{
    if (streams->handshakes)
        return true;
    streams->handshakes = handshakes_create(streams->drops, error);
    if (!streams->handshakes)
        return false;
    streams->handshakes_socket =
        (struct watched){.fd = handshakes_fd(streams->handshakes), .kind = WATCHED_HANDSHAKES};
    return start_watching(streams, &streams->handshakes_socket, error);
}

bool streams_listen(struct streams *streams, const struct listener_config *config,
                    struct error *error)
{
    if (streams->listener_count == STREAM_LISTENER_LIMIT)
        return fail_input(error, "a router can have at most %d listeners", STREAM_LISTENER_LIMIT);
    bool websocket = config->address.kind == ADDRESS_WEBSOCKET;
    if (websocket && !prepare_handshakes(streams, error))
        return false;
    struct stream_listener *listener = &streams->listeners[streams->listener_count];
    *listener = (struct stream_listener){.address = config->address,
                                         .origins = config->origins,
                                         .local = !websocket || config->local};
    listener->socket = (struct watched){.fd = stream_socket_listen(&listener->address, error),
                                        .kind = WATCHED_LISTENER};
    if (listener->socket.fd < 0)
        return false;
    streams->listener_count++;
    return start_watching(streams, &listener->socket, error);
}

const struct address *streams_listener(const struct streams *streams, size_t number)
{
    return number < streams->listener_count ? &streams->listeners[number].address : NULL;
}

void streams_close_listeners(struct streams *streams)
{
    for (uint32_t i = 0; i < streams->listener_count; i++) {
        if (streams->listeners[i].address.kind == ADDRESS_UNIX)
            unlink(streams->listeners[i].address.path);
        close(streams->listeners[i].socket.fd);
    }
    handshakes_destroy(streams->handshakes);
}
