/* Listeners, and the faces that their connections make. */
#include <errno.h>

#include "common/clock.h"
#include "common/os/descriptors.h"
#include "dataplane/face/origins.h"
#include "dataplane/socket/stream_socket.h"
#include "dataplane/socket/stream_state.h"

enum { ACCEPTS_A_TURN = 16 };

static struct face describe_accepted(const struct streams *streams,
                                     const struct stream_listener *listener, int fd,
                                     const union socket_address *remote)
{
    struct face face = {.flags = FACE_LOCAL,
                        .mtu = STREAM_MTU,
                        .via = (uint8_t)(listener - streams->listeners),
                        .remote = {ADDRESS_FD, .fd = fd},
                        .accepted = true,
                        .last_heard = clock_now()};
    if (listener->address.kind == ADDRESS_TCP) {
        face.remote = (struct address){ADDRESS_TCP, .socket = *remote};
        stream_socket_tune(fd, &face.source);
        if (!socket_address_is_loopback(remote) || !socket_address_is_loopback(&face.source))
            face.flags = 0;
        struct in6_addr host = ip_of_socket(remote);
        face.origin = origin_of_address(&streams->plane->faces, &host);
    } else {
        struct ucred peer = {0};
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
        face.origin = origin_of_user(&streams->plane->faces, peer.uid);
    }
    return face;
}

static enum drop check_client(const struct streams *streams, int fd, const struct face *wanted)
{
    if (!plane_allows(streams->plane, wanted))
        return DROP_NOT_ALLOWED;
    return origin_check_descriptor(&streams->plane->faces, wanted->origin,
                                   wanted->flags & FACE_LOCAL, fd,
                                   streams_descriptor_ceiling(streams));
}

/* Takes the descriptor, and returns why it made no face. */
static enum drop adopt(struct streams *streams, int fd, struct face *wanted)
{
    enum drop refusal = check_client(streams, fd, wanted);
    struct stream *stream = refusal ? NULL : stream_create(streams);
    if (!stream) {
        close(fd);
        return refusal ? refusal : DROP_FACE_LIMIT;
    }
    wanted->stream = stream;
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

static void rest(struct streams *streams, struct stream_listener *listener)
{
    streams_watch(streams, &listener->socket, EPOLL_CTL_MOD, 0);
    listener->rests_until = clock_now() + ACCEPT_PAUSE;
    streams_retry_at(streams, listener->rests_until);
}

void streams_wake_listeners(struct streams *streams, uint64_t now)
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
        struct face wanted = describe_accepted(streams, listener, fd, &remote);
        enum drop refusal = adopt(streams, fd, &wanted);
        if (refusal)
            drops_add(streams->drops, refusal, 1);
    }
}

bool streams_listen(struct streams *streams, const struct address *address, struct error *error)
{
    if (streams->listener_count == STREAM_LISTENER_LIMIT)
        return fail_input(error, "a router can have at most %d listeners", STREAM_LISTENER_LIMIT);
    struct stream_listener *listener = &streams->listeners[streams->listener_count];
    *listener = (struct stream_listener){.address = *address};
    listener->socket = (struct watched){stream_socket_listen(&listener->address, error), true};
    if (listener->socket.fd < 0)
        return false;
    streams->listener_count++;
    return streams_watch(streams, &listener->socket, EPOLL_CTL_ADD, EPOLLIN) ||
           fail_system(error, "cannot watch a socket: %s", strerror(errno));
}

const struct address *streams_listener(const struct streams *streams, size_t number)
{
    return number < streams->listener_count ? &streams->listeners[number].address : NULL;
}
