/* The same seeded traffic through one worker and through four. What leaves must be the same. */
#include "tests/dataplane/engine/router.h"

enum { STEPS = 6000, RECENT = 8 };

/* What left in one step. Packets for different names may leave in any order, so they are summed. */
struct departures {
    uint64_t packets, sum;
};

static struct random dice;
static const struct packet *asked[RECENT];

static int roll(int sides)
{
    return (int)random_below(&dice, sides);
}

static struct name random_name(int step)
{
    struct name name = uri("/t/%d/%d/%d/%d", step / 100, roll(4), roll(3), roll(3));
    name.size -= 3UL * roll(4);
    return name;
}

static struct packet *random_data(struct name name)
{
    return make_data(&(struct recipe){.name = name,
                                      .freshness_ms = 30UL * roll(3),
                                      .size = roll(8) ? 0 : 300 + roll(8500),
                                      .fill = roll(2),
                                      .link.flags = roll(20) ? 0 : LINK_NO_CACHE});
}

static void give_interest(int step)
{
    static const char *const tokens[] = {NULL, NULL, "1", "a token that is not short"};
    struct recipe recipe = {.name = random_name(step),
                            .prefix = roll(2),
                            .fresh = roll(2),
                            .nonce = roll(10) ? 100 + step : 1 + roll(3),
                            .lifetime_ms = 1 + roll(200),
                            .token = tokens[roll(COUNT_OF(tokens))]};
    if (!roll(10))
        recipe.digest_of = random_data(recipe.name);
    const struct packet *interest = asked[roll(RECENT)] = make_interest(&recipe);
    give((uint32_t[]){A, B, C, PEER}[roll(4)], interest);
}

/* Mostly an answer to a recent Interest, by its name or a longer one. */
static void give_answer(int step)
{
    const struct packet *interest = asked[roll(RECENT)];
    struct name name = random_name(step);
    for (int tries = roll(20); tries && !name_starts_with(name, packet_key(interest)); tries--)
        name = random_name(step);
    if (roll(8)) {
        give(UP, random_data(name));
        return;
    }
    struct packet *nack = nack_of(interest, NACK_CONGESTION);
    nack->link.token_size = 0;
    give(UP, nack);
}

static uint64_t hash_bytes(const void *bytes, size_t size, uint64_t seed)
{
    return name_hash((struct name){bytes, size}, seed);
}

/* The router's own token, on an Interest, is all that may name a worker. */
static void add_departures(struct departures *departures)
{
    for (const struct packet *packet; (packet = take(0));) {
        const struct link_header *link = &packet->link;
        uint64_t hash = hash_bytes(packet->wire, packet->size, packet->face);
        hash = hash_bytes(&link->cooperation, sizeof link->cooperation, hash + link->nack);
        if (packet->kind != PACKET_INTEREST)
            hash = hash_bytes(link->token, link->token_size, hash);
        departures->packets++;
        departures->sum += hash;
    }
}

static struct counters run_traffic(uint32_t workers, uint64_t seed, const char *admission,
                                   struct departures steps[STEPS])
{
    dice.state = seed;
    /* Each worker has bounds of its own, so none is reached. */
    router_start(workers, &(struct setup){.pit = 10 * STEPS, .cache.amount = STEPS});
    route("/t", UP2, 20);
    choose("/t", admission, FORWARD_BEST_ROUTE);
    for (size_t i = 0; i < RECENT; i++)
        asked[i] = INTEREST("/t");
    for (int step = 0; step < STEPS; step++) {
        (roll(3) ? give_interest : give_answer)(step);
        pass_ms(0);
        pass_ms(roll(4));
        steps[step] = (struct departures){0};
        add_departures(&steps[step]);
    }
    pass_ms(1000); /* expired entries are counted when they are next met */
    struct counters total = *counted();
    router_stop();
    return total;
}

TEST_EACH(four_workers_send_what_one_does, 6)
{
    static const char *const admissions[] = {"all",       "all",        "copy-down",
                                             "move-down", "second-hit", "cls"};
    static struct departures one[STEPS], four[STEPS];
    struct counters by_one = run_traffic(1, _i + 1, admissions[_i], one);
    struct counters by_four = run_traffic(4, _i + 1, admissions[_i], four);
    for (int step = 0; step < STEPS; step++)
        if (one[step].packets != four[step].packets || one[step].sum != four[step].sum)
            ck_abort_msg("step %d: one worker sent %lu packets, and four sent %lu others", step,
                         one[step].packets, four[step].packets);

    ck_assert_uint_gt(by_one.cache_hits, STEPS / 50);
    ck_assert_uint_gt(by_four.link_handed_off, 0);
    by_four.link_handed_off = 0;
#define SAME_COUNT(section, name) \
    ck_assert_uint_eq(by_one.section##_##name, by_four.section##_##name);
    ENGINE_COUNTERS(SAME_COUNT)
    ck_assert_mem_eq(&by_one.traffic, &by_four.traffic, sizeof by_one.traffic);
    for (size_t reason = 0; reason < COUNT_OF(by_one.drops.count); reason++)
        ck_assert_uint_eq(by_one.drops.count[reason], by_four.drops.count[reason]);
}
