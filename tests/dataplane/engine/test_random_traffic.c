/* Seeded traffic of every kind, against what must hold whatever the order. */
#include "ndn/digest.h"
#include "tests/dataplane/engine/router.h"

enum { ROUNDS = 3000, ASKED_LIMIT = ROUNDS * 8, RECENT = 16 };

static struct random dice = {3};

/* Every Interest has a token of its own, which is its place here. */
static struct asked {
    const struct packet *interest;
    uint32_t face;
    uint64_t expiry;
    bool answered;
} asked[ASKED_LIMIT];
static uint32_t asked_count;

static struct packet *upstream[RECENT]; /* Interests that the router sent */
static uint64_t given[PACKET_FRAGMENT], got[PACKET_FRAGMENT], bytes_got;

static int roll(int sides)
{
    return (int)random_below(&dice, sides);
}

static struct name random_name(void)
{
    struct name name = uri("/%c/%d/%d/%d", "tttmn"[roll(5)], roll(6), roll(3), roll(2));
    name.size -= 3UL * roll(3);
    return name;
}

static void offer(uint32_t face, const struct packet *packet, enum packet_kind kind)
{
    given[kind]++;
    queue(face, packet);
}

static void offer_interest(void)
{
    struct recipe recipe = {.name = random_name(),
                            .prefix = roll(2),
                            .fresh = roll(2),
                            .nonce = roll(8) ? 0 : 1 + roll(3),
                            .lifetime_ms = 1 + roll(400),
                            .hop_limit = roll(4),
                            .link = {.token_size = 4, .cooperation.leg = roll(2)}};
    if (!roll(8))
        recipe.digest_of = make_data(&(struct recipe){.name = recipe.name});
    memcpy(recipe.link.token, &asked_count, 4);
    uint32_t face = 1 + roll(FACE_END - 1);
    recipe.link.flags = roll(2) ? LINK_NON_DISCOVERY : 0;
    if (face == APP2 && roll(2)) {
        recipe.link.flags |= LINK_NEXT_HOP;
        recipe.link.face = UP + roll(4);
    }
    asked[asked_count] = (struct asked){make_interest(&recipe), face,
                                        router_now() + recipe.lifetime_ms * MILLISECOND, false};
    offer(face, asked[asked_count++].interest, PACKET_INTEREST);
}

static void offer_something(void)
{
    const struct packet *sent = upstream[roll(RECENT)];
    if (!sent || roll(2)) {
        offer_interest();
    } else if (!roll(3)) {
        offer(sent->face, nack_of(sent, 50 * (1 + roll(3))), PACKET_NACK);
    } else {
        struct recipe recipe = {.name = roll(2) ? packet_key(sent) : random_name(),
                                .freshness_ms = 50UL * roll(2),
                                .size = roll(2) ? 0 : 300 + roll(2000),
                                .link = roll(2) ? sent->link : (struct link_header){0}};
        struct packet *data = make_data(&recipe);
        if (cooperation_is_empty(&recipe.link.cooperation) && !roll(4))
            announced_frames_of(make_data(&recipe), announcement_of("/t"), PACKET_SIZE_LIMIT,
                                &data);
        offer(roll(8) ? sent->face : C, data, PACKET_DATA);
    }
}

static bool satisfies(const struct packet *data, const struct packet *interest)
{
    struct name key = packet_key(interest);
    if (interest->selectors & SELECT_DIGEST)
        return name_equal(packet_name(data), key) &&
               digest_matches(data->wire, data->size, key.bytes + key.size + 2);
    return interest->selectors & SELECT_PREFIX ? name_starts_with(packet_name(data), key)
                                               : name_equal(packet_name(data), key);
}

static void check_answer(const struct packet *answer)
{
    uint32_t place;
    memcpy(&place, answer->link.token, sizeof place);
    require(answer->link.token_size == sizeof place && place < asked_count);
    struct asked *origin = &asked[place];
    require(origin->face == answer->face && !origin->answered && origin->expiry >= router_now());
    origin->answered = true;
    if (answer->kind == PACKET_DATA)
        require(satisfies(answer, origin->interest));
    else
        require(answer->face != GROUP && answer->nonce == origin->interest->nonce &&
                name_equal(packet_name(answer), packet_name(origin->interest)));
}

static void check_sent(void)
{
    enum report_kind kind;
    for (struct packet *packet; (packet = take_report(&kind));)
        if (kind == REPORT_DISCOVERY)
            answer_discovery(packet, announcement_of("/t"));
    for (struct packet *packet; (packet = take(0));) {
        got[packet->kind]++;
        bytes_got += packet->size;
        require(packet->face >= PEER || cooperation_is_empty(&packet->link.cooperation));
        if (packet->kind != PACKET_INTEREST) {
            check_answer(packet);
            continue;
        }
        require(!packet->hop_limit_at || packet->wire[packet->hop_limit_at] || packet->face == APP);
        upstream[roll(RECENT)] = packet;
    }
}

static void play(void)
{
    allow_local_fields(APP2);
    route("/t", UP2, 20);
    route("/t", PEER, 30);
    route("/t/1", APP, 0);
    route("/m", UP2, 0);
    route("/m", GROUP, 0);
    choose("/m", "all", FORWARD_MULTICAST);
    for (int round = 0; round < ROUNDS; round++) {
        for (int count = roll(8); count >= 0; count--)
            offer_something();
        run();
        check_sent();
        (roll(4) ? pass_ms : skip_ms)(roll(8));
        if (!roll(20)) {
            uint32_t face = UP + roll(2);
            set_state(face, roll(3));
            set_state(face, roll(2));
        }
        if (!roll(50))
            route("/m", UP3, 0);
        if (!roll(50))
            unroute("/m", UP3);
        check_sent();
    }
}

static void check_counts(void)
{
    const struct counters *total = counted();
    const uint64_t *drops = total->drops.count;
    ck_assert_uint_eq(total->traffic.interests_in, given[PACKET_INTEREST]);
    ck_assert_uint_eq(total->traffic.data_in, given[PACKET_DATA]);
    ck_assert_uint_eq(total->traffic.nacks_in, given[PACKET_NACK]);
    ck_assert_uint_eq(total->traffic.interests_out, got[PACKET_INTEREST]);
    ck_assert_uint_eq(total->traffic.data_out, got[PACKET_DATA]);
    ck_assert_uint_eq(total->traffic.nacks_out, got[PACKET_NACK]);
    ck_assert_uint_eq(total->traffic.bytes_out, bytes_got);
    ck_assert_uint_eq(total->cache_hits + total->cache_misses + drops[DROP_LOOP],
                      given[PACKET_INTEREST]);
    ck_assert_uint_le(drops[DROP_UNSOLICITED_DATA], given[PACKET_DATA]);
    ck_assert(total->cache_hits && total->pit_retransmitted && total->pit_expired);
    pass_ms(420);
    ck_assert(pits_are_empty());
}

#define CRAMPED .pit = 24, .cache = {6000, true}

ROUTER_TEST(random_traffic_keeps_the_invariants, CRAMPED)
{
    play();
    check_counts();
    /* The traffic must have reached each of these paths. */
    const struct counters *total = counted();
    const uint64_t *drops = total->drops.count;
    ck_assert(total->cache_evictions && total->pit_aggregated && total->pit_rerouted &&
              total->pit_pushed_out && total->trust_unasked && drops[DROP_LOOP] &&
              drops[DROP_PIT_FULL] && drops[DROP_HOP_LIMIT]);
}

static const char *const strategies[] = {ALL_STRATEGIES};

TEST_EACH(random_traffic_keeps_the_invariants_under_every_strategy, 2 * COUNT_OF(strategies))
{
    const char *strategy = strategies[_i / 2];
    router_start(_i % 2 ? 4 : 1, &(struct setup){CRAMPED});
    forward_by("/", strategy, strcmp(strategy, "asf") == 0 ? "probing-interval=1000" : NULL);
    play();
    check_counts();
    router_stop();
}
