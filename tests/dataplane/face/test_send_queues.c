#include "dataplane/face/send_queues.h"
#include "tests/support/suite.h"

static struct send_queues queues;
static struct send_turns turns;
static struct drop_counts drops;

static void start(uint32_t each, uint64_t all)
{
    drops = (struct drop_counts){0};
    TAILQ_INIT(&turns);
    ck_assert(send_queues_init(&queues, 4095, (struct send_queue_limits){.each = each, .all = all},
                               &drops, &(struct error){0}));
}

/* Packets of one `number` and size have the same bytes. */
static bool add(uint32_t face, uint32_t number, size_t size, uint32_t fragments)
{
    static uint8_t bytes[PACKET_SIZE_LIMIT];
    memcpy(bytes, &number, sizeof number);
    return send_queues_add(
        &queues, &(struct send_request){
                     .face = face, .wire = {bytes, size}, .fragments = fragments, .turns = &turns});
}

static uint32_t length_of(uint32_t face)
{
    const struct send_queue *queue = send_queues_find(&queues, face);
    return queue ? queue->charge / send_queue_first(queue)->charge : 0;
}

TEST(at_the_limit_the_face_that_holds_most_loses)
{
    start(MIB, MIB);
    uint32_t number = 0;
    for (uint32_t face = 1; face <= 3; face++)
        for (int i = 0; i < 200; i++)
            add(face, number++, 8000, 0);
    for (int i = 0; i < 20; i++)
        ck_assert(add(4, number++, 8000, 0));
    ck_assert_uint_le(queues.memory, MIB + 9000);
    ck_assert_uint_eq(length_of(4), 20);
    uint32_t kept = 20;
    for (uint32_t face = 1; face <= 3; face++) {
        ck_assert_uint_ge(length_of(face), 35);
        kept += length_of(face);
    }
    ck_assert_uint_eq(kept + drops.count[DROP_SEND_FULL], number);
    send_queues_destroy(&queues);
    ck_assert_uint_eq(queues.memory, 0);
}

TEST(a_packet_for_many_faces_is_kept_once)
{
    start(MIB, MIB);
    for (uint32_t face = 1; face <= 3000; face++)
        ck_assert(add(face, 7, 8000, 0));
    ck_assert_uint_lt(queues.memory, MIB / 2);
    send_queues_destroy(&queues);
}

TEST(turns_are_even_in_bytes_with_fragments_counted)
{
    start(16 * MIB, 64 * MIB);
    for (uint32_t number = 0; number < 1000; number++) {
        add(1, number, 8000, 35);
        add(2, number, 8000, 1);
        add(3, number, 4000, 1);
    }
    uint32_t sent[4] = {0};
    while (sent[2] < 400) {
        struct send_queue *queue = TAILQ_FIRST(&turns);
        uint32_t number;
        memcpy(&number, send_queue_first(queue)->wire->bytes, sizeof number);
        ck_assert_uint_eq(number, sent[queue->face]++);
        send_queues_pop(&queues, queue);
    }
    ck_assert_double_eq_tol(sent[1], 285, 6);
    ck_assert_double_eq_tol(sent[3], 790, 6);
    send_queues_destroy(&queues);
}

TEST(a_new_face_gets_nothing_that_waited_for_the_last_in_its_slot)
{
    start(MIB, MIB);
    add(1, 1, 100, 0);
    add(1, 2, 100, 0);
    ck_assert_ptr_null(send_queues_find(&queues, 4097));
    add(4097, 3, 100, 0);
    ck_assert_uint_eq(length_of(4097), 1);
    ck_assert_uint_eq(drops.count[DROP_FACE_DOWN], 2);
    send_queues_destroy(&queues);
}

TEST(urgent_packets_pass_the_others_of_their_face_but_not_each_other)
{
    start(MIB, MIB);
    char order[8] = "", *end = order;
    for (const char *step = "abXY-cZ--W----"; *step; step++) {
        struct send_queue *queue = send_queues_find(&queues, 1);
        struct send_request request = {.face = 1, .wire = {(char *)step, 1}, .urgent = *step < 'a'};
        if (*step != '-') {
            ck_assert(send_queues_add(&queues, &request));
            continue;
        }
        *end++ = (char)send_queue_first(queue)->wire->bytes[0];
        send_queues_pop(&queues, queue);
    }
    ck_assert_str_eq(order, "XYZWabc");
    send_queues_destroy(&queues);
}
