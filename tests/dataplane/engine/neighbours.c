#include "tests/dataplane/engine/neighbours.h"

struct neighbour neighbours[FACE_END];

static struct answer {
    const struct packet *packet;
    uint32_t face;
    uint64_t due;
} answers[1024];
static size_t answer_count;
static unsigned streamed;

static void plan_answer(const struct packet *interest)
{
    const struct neighbour *producer = &neighbours[interest->face];
    if (producer->silent)
        return;
    require(answer_count < COUNT_OF(answers));
    answers[answer_count++] = (struct answer){
        .packet = producer->nack ? nack_of(interest, producer->nack)
                                 : make_data(&(struct recipe){.name = packet_name(interest)}),
        .face = interest->face,
        .due = router_now() + producer->delay_ms * MILLISECOND};
}

static void take_all(void)
{
    for (struct packet *packet; (packet = take(0));) {
        struct neighbour *neighbour = &neighbours[packet->face];
        neighbour->interests += packet->kind == PACKET_INTEREST;
        neighbour->data += packet->kind == PACKET_DATA;
        neighbour->nacks += packet->kind == PACKET_NACK;
        if (packet->kind == PACKET_INTEREST)
            plan_answer(packet);
    }
}

static void give_due_answers(void)
{
    size_t kept = 0;
    for (size_t i = 0; i < answer_count; i++) {
        if (answers[i].due <= router_now())
            give(answers[i].face, answers[i].packet);
        else
            answers[kept++] = answers[i];
    }
    answer_count = kept;
}

void serve_ms(uint64_t milliseconds)
{
    take_all();
    for (uint64_t passed = 0; passed < milliseconds; passed += NEIGHBOUR_STEP_MS) {
        pass_ms(NEIGHBOUR_STEP_MS);
        give_due_answers();
        take_all();
    }
}

void stream(unsigned count, uint64_t gap_ms)
{
    for (struct neighbour *neighbour = neighbours; neighbour < neighbours + FACE_END; neighbour++) {
        neighbour->interests = 0;
        neighbour->data = 0;
        neighbour->nacks = 0;
    }
    for (unsigned i = 0; i < count; i++) {
        give(A, make_interest(&(struct recipe){.name = uri("/t/s/%u", streamed++)}));
        serve_ms(gap_ms);
    }
}

void two_producers(uint64_t up_ms, uint64_t up2_ms)
{
    route("/t", UP2, 20);
    neighbours[UP].delay_ms = up_ms;
    neighbours[UP2].delay_ms = up2_ms;
}
