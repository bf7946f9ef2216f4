#include <poll.h>

#include "dataplane/worker/main_queue.h"
#include "tests/support/suite.h"

static struct main_queue queue;
static uint32_t taken, last_face;

static void start(void)
{
    struct error error;
    struct tables tables = {.options.workers = 2, .faces.mask = 15};
    queue = (struct main_queue){0};
    taken = 0;
    assert_ok(main_queue_init(&queue, &tables, 0, &error));
}

/* Each byte of the packet is its face's id. */
static bool add(uint32_t worker, enum report_kind kind, uint32_t face, uint16_t size)
{
    static uint8_t wire[PACKET_SIZE_LIMIT];
    memset(wire, (int)face, size);
    struct packet packet = {.wire = wire, .face = face, .size = size};
    return main_queue_add(&queue, worker, kind, &packet);
}

static void take(void *release, const struct queued_report *report)
{
    const struct packet *packet = &report->packet;
    require(packet->wire[0] == packet->face && packet->wire[packet->size - 1] == packet->face);
    last_face = packet->face;
    taken++;
    if (release)
        main_queue_release_request(&queue, packet);
}

static bool has_rung(void)
{
    return poll(&(struct pollfd){.fd = queue.bell.fd, .events = POLLIN}, 1, 0) == 1;
}

TEST(a_worker_rings_only_once_it_is_idle_and_not_for_peer_messages)
{
    start();
    require(add(0, REPORT_PEER_MESSAGE, 1, 100));
    main_queue_idle(&queue, 0);
    require(!has_rung());
    require(add(0, REPORT_UPDATE, 2, 100));
    require(!has_rung());
    main_queue_idle(&queue, 0);
    require(has_rung());
    ck_assert_uint_eq(main_queue_drain(&queue, take, NULL),
                      1U << REPORT_PEER_MESSAGE | 1U << REPORT_UPDATE);
    ck_assert_uint_eq(last_face, 2);
    main_queue_destroy(&queue);
}

TEST(a_face_keeps_its_share_of_requests_over_all_workers_until_they_are_released)
{
    start();
    while (add(0, REPORT_REQUEST, 1, 8000))
        continue;
    ck_assert_double_eq_tol((double)queue.request_bytes, REQUEST_BYTES_LIMIT / 2.0, 9000);
    main_queue_drain(&queue, take, NULL);
    require(!add(1, REPORT_REQUEST, 1, 8000));
    size_t held = queue.request_bytes;
    require(add(0, REPORT_REQUEST, 2, 8000));
    main_queue_drain(&queue, take, &queue);
    ck_assert_uint_eq(queue.request_bytes, held);
    main_queue_destroy(&queue);
}

TEST(a_flood_of_one_kind_leaves_room_for_the_others_and_its_memory_comes_back)
{
    start();
    for (int round = 1; round <= 3; round++) {
        while (add(0, REPORT_PEER_MESSAGE, 1, 1200))
            continue;
        require(add(0, REPORT_UPDATE, 2, 100));
        main_queue_drain(&queue, take, NULL);
        ck_assert_uint_eq(taken, (uintmax_t)round * (WAITING_MESSAGES + 1));
        main_queue_idle(&queue, 0);
        ck_assert_uint_le(queue.rings[0].touched, MIB);
    }
    main_queue_destroy(&queue);
}
