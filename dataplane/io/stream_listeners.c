/* Listeners, and the faces that their connections make. */
#include <errno.h>
#include <fcntl.h>

#include "common/clock.h"
#include "dataplane/io/stream_socket.h"
#include "dataplane/io/stream_state.h"

enum { ACCEPTS_A_TURN = 16 };

static struct link describe_accepted(const struct streams *streams,
                                     const struct stream_listener *listener, int fd,
                                     const union socket_address *remote)
{
    struct link link = {.face.flags = FACE_LOCAL,
                        .mtu = STREAM_MTU,
                        .via = (uint8_t)(listener - streams->listeners),
                        .remote = {ADDRESS_FD, .fd = fd},
                        .accepted = true,
                        .last_heard = clock_now()};
    if (listener->address.kind == ADDRESS_TCP) {
        link.remote = (struct address){ADDRESS_TCP, .socket = *remote};
        stream_socket_tune(fd, &link.source);
        if (!socket_address_is_loopback(remote) || !socket_address_is_loopback(&link.source))
            link.face.flags = 0;
    }
    return link;
}

/* Takes the descriptor. False where there is no room for another face. */
static bool adopt(struct streams *streams, int fd, struct link *wanted)
{
    struct stream *stream = wanted->stream = stream_create(streams);
    if (!stream) {
        close(fd);
        return false;
    }
    stream->socket.fd = fd;
    const struct link *link = streams_watch(streams, &stream->socket, EPOLL_CTL_ADD, EPOLLIN)
                                  ? plane_add_on_demand(streams->plane, wanted)
                                  : NULL;
    if (link)
        stream->face = link->face.id;
    else
        stream_destroy(streams, stream);
    return link;
}

void streams_accept(struct streams *streams, const struct stream_listener *listener)
{
    for (int i = 0; i < ACCEPTS_A_TURN; i++) {
        union socket_address remote = {0};
        int fd = accept4(listener->socket.fd, &remote.any, &(socklen_t){sizeof remote},
                         SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd >= 0) {
            struct link wanted = describe_accepted(streams, listener, fd, &remote);
            drops_add(streams->drops, DROP_FACE_LIMIT, !adopt(streams, fd, &wanted));
            continue;
        }
        if (errno == EMFILE || errno == ENFILE) {
            close(streams->spare_fd);
            if ((fd = accept4(listener->socket.fd, NULL, NULL, SOCK_CLOEXEC)) >= 0)
                close(fd);
            drops_add(streams->drops, DROP_FACE_LIMIT, fd >= 0);
            streams->spare_fd = open("/dev/null", O_RDONLY | O_CLOEXEC);
        }
        return;
    }
}

bool streams_listen(struct streams *streams, const struct address *address, struct error *error)
{
    if (streams->listener_count == STREAM_LISTENER_LIMIT)
        return fail_input(error, "a router can have at most %d listeners", STREAM_LISTENER_LIMIT);
    struct stream_listener *listener = &streams->listeners[streams->listener_count];
    listener->address = *address;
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
