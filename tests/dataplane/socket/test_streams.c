#include <stdlib.h>
#include <sys/epoll.h>

#include "dataplane/socket/stream_socket.h"
#include "dataplane/socket/stream_transport.h"
#include "tests/support/suite.h"

static struct error error;

static struct face *face_to(const struct address *remote)
{
    struct face *face = calloc(1, stream_transport.face_size);
    *face = face_of(&stream_transport, WAY_SOCKETS);
    face->remote = *remote;
    assert_ok(stream_transport.describe(NULL, &(struct face_config){0}, face, &error));
    return face;
}

/* The socket thread can have events for a connection before it learns that the face has moved. */
TEST(a_connection_to_the_old_address_leaves_a_moved_face_alone)
{
    static struct plane plane = {.socket_bell.never_sleeps = true};
    struct address remote;
    assert_ok(address_parse_numeric("tcp://127.0.0.1:0", &remote, &error));
    int listener = stream_socket_listen(&remote, &error), epoll = epoll_create1(0);
    struct face *old = face_to(&remote), *moved = face_to(&remote);
    plane.faces.slots = &plane.tables.faces;
    assert_ok(face_slots_init(plane.faces.slots, 1, &error));
    assert_ok(face_slots_add(plane.faces.slots, old, &error));
    struct intake intake = {.plane = &plane};
    struct drop_counts drops = {0};
    assert_ok(plane.streams = streams_create(&intake, epoll, &drops, &error));
    stream_transport.changed(&plane, old);
    streams_work(plane.streams, 0);
    struct epoll_event event;
    ck_assert_int_eq(epoll_wait(epoll, &event, 1, 2000), 1);

    moved->id = old->id;
    plane.faces.slots->at[old->id] = moved;
    streams_handle(plane.streams, event.data.ptr, EPOLLOUT);
    close(listener);
    streams_handle(plane.streams, event.data.ptr, EPOLLIN);
    ck_assert_int_eq(epoll_wait(epoll, &event, 1, 0), 0);
    ck_assert_uint_eq(moved->connection, CONNECTION_AWAITED);
    ck_assert(!plane.connections_changed);
    streams_destroy(plane.streams);
    face_slots_destroy(plane.faces.slots);
    close(epoll);
    free(old);
    free(moved);
}
