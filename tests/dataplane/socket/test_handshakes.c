#include <sys/epoll.h>
#include <unistd.h>

#include "common/clock.h"
#include "dataplane/socket/handshakes.h"
#include "dataplane/socket/stream_socket.h"
#include "dataplane/socket/stream_transport.h"
#include "tests/support/suite.h"

static struct error error;

static void handle_next_event(struct streams *streams, int epoll)
{
    struct epoll_event event;
    ck_assert_int_eq(epoll_wait(epoll, &event, 1, -1), 1);
    streams_handle(streams, event.data.ptr, event.events);
}

TEST(a_handshake_ends_at_its_deadline_although_bytes_keep_coming)
{
    static struct plane plane;
    struct retired retired = {0};
    assert_ok(face_slots_init(&plane.tables.faces, 1, &error));
    assert_ok(face_table_init(&plane.faces, &plane.tables.faces, &retired, 0, &error));
    struct intake intake = {.plane = &plane};
    struct drop_counts drops = {0};
    int epoll = epoll_create1(0);
    struct streams *streams = streams_create(&intake, epoll, &drops, &error);
    struct listener_config listener = {0};
    assert_ok(address_parse_numeric("ws://127.0.0.1:0", &listener.address, &error));
    assert_ok(streams && streams_listen(streams, &listener, &error));

    struct address remote = {.kind = ADDRESS_TCP, .socket = streams_listener(streams, 0)->socket};
    uint64_t before = clock_now();
    int client = stream_socket_connect(&remote);
    handle_next_event(streams, epoll);
    uint64_t after = clock_now();
    ck_assert_int_eq(write(client, "GET ", 4), 4);
    handle_next_event(streams, epoll);
    ck_assert_int_ge(streams_timeout(streams), 0);

    streams_work(streams, before + HANDSHAKE_PATIENCE - 1);
    ck_assert_uint_eq(drops.count[DROP_WEBSOCKET_TIMEOUT], 0);
    streams_work(streams, after + HANDSHAKE_PATIENCE);
    ck_assert_uint_eq(drops.count[DROP_WEBSOCKET_TIMEOUT], 1);
    ck_assert_int_eq(streams_timeout(streams), -1);

    streams_destroy(streams);
    face_table_destroy(&plane.faces);
    retired_destroy(&retired);
    face_slots_destroy(&plane.tables.faces);
    close(client);
    close(epoll);
}
