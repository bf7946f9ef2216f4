#include "dataplane/socket/stream_state.h"
#include "tests/support/suite.h"

/* The socket thread can have events for a connection before it learns that the face has moved. */
TEST(a_connection_to_the_old_address_leaves_a_moved_face_alone)
{
    static struct plane plane;
    struct face moved = {.id = 1, .connection = CONNECTION_AWAITED};
    struct face *faces[] = {NULL, &moved};
    plane.tables.faces = faces;
    plane.tables.face_mask = 1;
    plane.faces.tables = &plane.tables;
    struct intake intake = {.plane = &plane};
    struct drop_counts drops = {0};
    struct error error;
    struct streams *streams = streams_create(&intake, -1, &drops, &error);
    int ends[2];
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    struct stream *old = stream_create(streams);
    old->face = moved.id;
    old->socket.fd = ends[0];

    streams_handle(streams, old, EPOLLOUT);
    close(ends[1]);
    streams_handle(streams, old, EPOLLIN);
    ck_assert_int_eq(old->socket.fd, -1);
    ck_assert_uint_eq(moved.connection, CONNECTION_AWAITED);
    streams_destroy(streams);
}
