/* The hooks of a forwarding strategy. The linker takes the strategy below in place of the library's
 * multicast. It sends to the next hop that answered last, and to the others when that stays silent.
 */
#include "strategies/forwarding/steps.h"
#include "tests/dataplane/engine/router.h"

enum { PATIENCE_MS };

static struct {
    uint64_t timeouts, rtt, expiries, scratch_at_first, scratch_at_last;
} seen;

static struct measurement *record_of(struct pending_interest *pending, uint32_t face)
{
    const struct forwarding_calls *engine = pending->engine;
    return measurements_get(engine->measurements, engine->prefix(pending), face, pending->now);
}

static enum interest_outcome on_interest(struct pending_interest *pending)
{
    const struct forwarding_calls *engine = pending->engine;
    uint32_t face = (uint32_t)record_of(pending, 0)->own;
    if (!face)
        face = forwarding_cheapest(pending, ANY_HOP);
    if (!engine->send(pending, face))
        return INTEREST_UNROUTABLE;
    seen.scratch_at_first |= pending->entry->scratch;
    pending->entry->scratch = face;
    double patience = parameter_or(engine->parameters(pending), PATIENCE_MS, 100);
    engine->set_timer(pending, pending->now + (uint64_t)patience * MILLISECOND);
    return INTEREST_FORWARDED;
}

static void on_timer(struct pending_interest *pending)
{
    seen.timeouts = measurement_add_timeout(record_of(pending, (uint32_t)pending->entry->scratch));
    for (uint32_t face; (face = forwarding_cheapest(pending, UNASKED_HOP));)
        require(pending->engine->send(pending, face));
}

static void on_data(struct pending_interest *pending, uint32_t face)
{
    struct measurement *record = record_of(pending, face);
    const struct pit_out *out = pit_find_out(pending->entry, face);
    if (!out)
        return;
    measurement_add_rtt(record, pending->now - out->sent, pending->now);
    record_of(pending, 0)->own = face;
    seen.rtt = record->rtt;
    seen.scratch_at_last = pending->entry->scratch;
}

static void on_expiry(struct pending_interest *pending)
{
    seen.expiries++;
}

/* It asks another and refuses its downstream at once, which must not mix their nonces up. */
static void on_nack(struct pending_interest *pending, struct pit_out *out)
{
    pending->engine->send(pending, UP2);
    pending->engine->nack(pending, pending->entry->in, out->nack);
    pending->engine->send(pending, UP3);
}

const struct forwarding_strategy forward_multicast = {
    .name = "last-good",
    .parameters = (const struct strategy_parameter[]){{"patience", 1, 10000}, {0}},
    .on_interest = on_interest,
    .on_nack = on_nack,
    .on_timer = on_timer,
    .on_data = on_data,
    .on_expiry = on_expiry,
};

static uint32_t try_peer(void *state, const struct request *request, uint32_t *target)
{
    return PEER;
}

const struct search_policy search_trail = {.name = "peer", .choose = try_peer};

static void use_strategy(const char *parameter)
{
    choose_forwarding("/", FORWARD_MULTICAST, parameter);
    route("/t", UP2, 20);
}

ROUTER_TEST(a_timer_fires_once_and_no_earlier_than_asked)
{
    use_strategy(NULL);
    ck_assert_uint_eq(next_timeout(), UINT64_MAX);
    struct packet *sent = ask(INTEREST("/t/x"));
    pass_ms(99);
    expect_nothing();
    ck_assert_uint_le(next_timeout(), router_now() + PIT_TIMER_TICK);
    pass_ms(1 + PIT_TIMER_TICK / MILLISECOND + 1);
    ck_assert_uint_eq(expect_interest(UP2)->nonce, sent->nonce);
    ck_assert_uint_eq(next_timeout(), UINT64_MAX);
    assert_count(pit_rerouted, 1);

    pass_ms(3000);
    ck_assert_uint_eq(seen.timeouts, 1);
    ck_assert_uint_eq(seen.expiries, 0);
    pass_ms(1000);
    ck_assert_uint_eq(seen.expiries, 1);
}

ROUTER_TEST(a_timer_outlasts_a_change_of_lifetime_and_ends_with_its_entry)
{
    use_strategy("patience=500");
    fetch(INTEREST("/t/answered"), DATA("/t/answered"));
    ask(INTEREST("/t/short", .lifetime_ms = 200));
    ask(INTEREST("/t/x"));
    give(B, INTEREST("/t/x", .lifetime_ms = 9000));
    expect_interest(UP);
    remove_face(B);
    pass_ms(490);
    expect_nothing();
    pass_ms(20);
    expect_interest(UP2);
    ck_assert_uint_eq(seen.timeouts, 1);
}

ROUTER_TEST(what_one_worker_learns_of_a_prefix_holds_at_all)
{
    use_strategy(NULL);
    route("/other", UP, 10);
    route("/other", UP2, 20);
    for (uint64_t i = 0; i < 10; i++) {
        ask(make_interest(&(struct recipe){.name = uri("/t/%d", (int)i)}));
        pass_ms(110);
        expect_interest(UP2);
        ck_assert_uint_eq(seen.timeouts, i + 1);
    }
    pass_ms(7);
    give(UP2, DATA("/t/9"));
    expect_data(A, DATA("/t/9"));
    ck_assert_uint_eq(seen.rtt, 7 * MILLISECOND);
    ck_assert_uint_eq(seen.scratch_at_last, UP);

    for (int i = 10; i < 30; i++) {
        struct packet *data = make_data(&(struct recipe){.name = uri("/t/%d", i)});
        give(A, make_interest(&(struct recipe){.name = uri("/t/%d", i)}));
        expect_interest(UP2);
        give(UP2, data);
        expect_data(A, data);
    }
    fetch(INTEREST("/other/x"), DATA("/other/x"));
    ck_assert_uint_eq(seen.scratch_at_first, 0);
}

ROUTER_TEST(a_strategy_cannot_send_where_an_interest_may_not_go)
{
    use_strategy(NULL);
    fetch(INTEREST("/t/x"), DATA("/t/x"));
    give(UP, INTEREST("/t/y"));
    give(A, INTEREST("/t/z", .hop_limit = 1));
    assert_drops(NO_ROUTE, 1);
    assert_drops(HOP_LIMIT, 1);
}

ROUTER_TEST(sends_and_nacks_of_one_hook_keep_their_nonces)
{
    use_strategy("patience=10000");
    struct packet *first = ask(INTEREST("/t/x", .nonce = 1));
    give(B, INTEREST("/t/x", .nonce = 2));
    expect_interest(UP);
    give(A, INTEREST("/t/x", .nonce = 3));
    expect_interest(UP);
    give(UP, nack_of(first, NACK_CONGESTION));
    assert_drops(UNSOLICITED_NACK, 1);
    give(UP, nack_of(INTEREST("/t/x", .nonce = 3), NACK_CONGESTION));
    ck_assert_uint_eq(expect_interest(UP2)->nonce, 3);
    ck_assert_uint_eq(expect_nack(B, NACK_CONGESTION)->nonce, 2);
    ck_assert_uint_eq(expect_interest(UP3)->nonce, 3);
}

ROUTER_TEST(after_a_search_in_vain_the_strategy_gets_the_interest_as_a_new_one)
{
    use_strategy(NULL);
    choose("/t", "all", FORWARD_MULTICAST);
    choose_search("/t", "peer");
    give(A, INTEREST("/t/x"));
    give(PEER, nack_of(expect_interest(PEER), NACK_NO_ROUTE));
    expect_interest(UP);
    expect_nothing();
    pass_ms(110);
    expect_interest(UP2);
}
