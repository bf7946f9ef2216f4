#include <stdlib.h>

#include "dataplane/socket/intake.h"
#include "tests/support/suite.h"

static struct plane plane;
static struct intake intake;

static void start(void)
{
    size_t size = (size_t)rte_ring_get_memsize_elem(sizeof(struct datagram), SOCKET_RING_SIZE);
    plane.from_sockets = aligned_alloc(RTE_CACHE_LINE_SIZE, size);
    rte_ring_init(plane.from_sockets, "test", SOCKET_RING_SIZE, RING_F_SP_ENQ | RING_F_SC_DEQ);
    plane.inward_limit = SOCKET_RING_SIZE - 1;
    plane.outward_limit = SOCKET_RING_SIZE / 2;
    plane.worker_bells[0].never_sleeps = true;
    intake = (struct intake){.plane = &plane};
}

/* Passes all that the source may, and returns how much. */
static unsigned flood(uint32_t source)
{
    static const struct datagram datagrams[ENGINE_BURST];
    unsigned total = 0;
    for (unsigned room; (room = intake_room(&intake, source)); total += room)
        intake_pass(&intake, source, datagrams, room);
    return total;
}

TEST(sources_that_flood_a_stalled_worker_leave_room_for_the_next)
{
    start();
    ck_assert_double_eq_tol(flood(0), SOCKET_RING_SIZE / 2.0, 20);
    for (uint32_t connected = 0; connected < 8; connected++)
        ck_assert_uint_gt(flood(SOURCE_FIRST_CONNECTED + connected), 0);
    ck_assert_uint_ge(flood(SOURCE_STREAMS), 16);
    ck_assert_uint_ge(flood(1), ENGINE_BURST);
    ck_assert_uint_eq(rte_ring_count(plane.from_sockets), intake.passed);
    free(plane.from_sockets);
}

TEST(a_source_gets_back_what_the_worker_has_taken)
{
    start();
    unsigned share = flood(SOURCE_STREAMS);
    ck_assert_double_eq_tol(share, SOCKET_RING_SIZE / 5.0, 20);
    for (int round = 0; round < 20; round++) {
        struct datagram taken[SOCKET_RING_SIZE];
        rte_ring_sc_dequeue_burst_elem(plane.from_sockets, taken, sizeof *taken, share, NULL);
        ck_assert_uint_eq(flood(SOURCE_STREAMS), share);
    }
    free(plane.from_sockets);
}
