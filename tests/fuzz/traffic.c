/* Sequences of frames and of digest messages, so that fragments, tokens, cooperation headers and
 * records meet the state that earlier ones left. */
#include "dataplane/digests/exchange.h"
#include "dataplane/digests/message.h"
#include "tests/fuzz/engines.h"
#include "tests/fuzz/target.h"

static int choose(name_at_fn *name_at, uint64_t number)
{
    size_t count = 1;
    while (name_at(NULL, count))
        count++;
    return (int)(number % count);
}

/* A byte for the preset, and one for the eviction and the forwarding strategy (16). Then steps: a
 * byte for the face, the worker (16) and a change of that face's state (32); a byte whose square is
 * milliseconds to wait; and a frame. */
FUZZ_TARGET(engine)
{
    struct cursor script = cursor_over(bytes, size);
    struct strategy_choice strategy = STRATEGY_UNCHOSEN;
    strategy.preset = choose(preset_name_at, fuzz_number(&script, 1));
    uint64_t both = fuzz_number(&script, 1);
    strategy.eviction = choose(eviction_name_at, both % 16);
    strategy.forwarding = choose(forwarding_name_at, both / 16);
    struct engines *router = engines_start(&strategy);
    while (cursor_left(script)) {
        uint64_t step = fuzz_number(&script, 1), wait = fuzz_number(&script, 1);
        struct face *face = &router->faces[MIN(MAX(step % 8, 1), FACE_END - 1)];
        if (step & 32)
            face_set_state(&router->tables.faces, face, (face->state + 1) % (FACE_DOWN + 1));
        engines_pass(wait * wait * MILLISECOND);
        struct cursor frame = fuzz_piece(&script);
        engines_receive(step / 16 % ENGINES, face->id, frame.at, cursor_left(frame));
    }
    engines_stop();
    return router->sent;
}

static void pass_on(void *router, const struct peer_message *message)
{
    engine_send_message(((struct engines *)router)->engines[0], message);
}

/* Steps: a byte for the face and a forged MAC (2); a byte of tenths of a second to wait; the head,
 * in which the sequence is two bytes of milliseconds; and the records. The MAC is made here. */
FUZZ_TARGET(digest)
{
    static const uint8_t interest[] = "\005\016\007\006\010\001t\010\001a\012\004abcd";
    struct error error;
    struct strategy_choice strategy = STRATEGY_UNCHOSEN;
    strategy.preset = (int)text_choose("nbsc", "preset", preset_name_at, NULL, &error);
    struct engines *router = engines_start(&strategy);
    struct exchange_options options = {.id = OWN_ID,
                                       .tables = &router->tables,
                                       .engines = router->engines,
                                       .send = pass_on,
                                       .context = router};
    struct exchange *exchange = exchange_create(&options, &error);
    struct message_key *key = message_key_create(options.key, &error);
    promise(exchange && key);
    uint64_t started = router->now;
    bool taken = false;
    for (struct cursor script = cursor_over(bytes, size); cursor_left(script);) {
        uint64_t step = fuzz_number(&script, 1);
        engines_pass(fuzz_number(&script, 1) * 100 * MILLISECOND);
        struct message_head head;
        head.hops = fuzz_number(&script, 1), head.radius = fuzz_number(&script, 1);
        head.source = fuzz_number(&script, 1);
        head.sequence = started + fuzz_number(&script, 2) * MILLISECOND;
        head.lifetime_ms = fuzz_number(&script, 4), head.blocks = fuzz_number(&script, 4);
        head.entries = fuzz_number(&script, 4);
        struct cursor records = fuzz_piece(&script);
        struct peer_message message;
        message_start(&message);
        message_add(&message, records.at, cursor_left(records));
        message_seal(&message, &head, key);
        message.face = PEER + step % 2;
        message.bytes[message.size - 1] ^= step & 2;
        struct exchange_time time = {router->now, router->now};
        taken = exchange_hear(exchange, &message, time) == DROP_NONE;
        promise(!(taken && step & 2));
        exchange_listen(exchange, time);
        engines_receive(0, CONSUMER, interest, sizeof interest - 1);
    }
    message_key_destroy(key);
    exchange_destroy(exchange);
    engines_stop();
    return taken;
}
