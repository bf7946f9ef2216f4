#include "lookup/dead_nonces.h"
#include "tests/support/suite.h"

static struct regions regions = {.source = &memory_lazy};
static struct dead_nonces list;

/* The second start is just before the 32-bit ticks wrap. */
static const uint64_t starts[] = {0, (UINT64_C(1) << 52) - 20 * SECOND};

TEST_EACH(a_nonce_is_dead_for_six_seconds, COUNT_OF(starts))
{
    uint64_t until[200] = {0}, now = starts[_i];
    struct random random = {1};
    ck_assert(dead_nonces_init(&list, 4000, &regions));
    for (int step = 0; step < 50000; step++, now += random_below(&random, 4 * MILLISECOND)) {
        uint32_t nonce = (uint32_t)random_below(&random, COUNT_OF(until));
        uint64_t key = dead_nonce_key(77, nonce);
        bool dead = dead_nonces_any(&list, now) && dead_nonces_has(&list, key, now);
        require(dead || now + 2 * MILLISECOND >= until[nonce]);
        require(!dead || now < until[nonce] + 2 * MILLISECOND);
        if (step % 20 == 0) {
            dead_nonces_add(&list, key, now, now);
            until[nonce] = now + DEAD_NONCE_LIFETIME;
        }
    }
    ck_assert_uint_eq(list.forgotten, 0);
    ck_assert(!dead_nonces_any(&list, now + DEAD_NONCE_LIFETIME));
}

TEST(a_full_bucket_forgets_its_oldest_and_counts_it)
{
    ck_assert(dead_nonces_init(&list, 1, &regions));
    for (uint32_t nonce = 0; nonce <= DEAD_NONCE_WAYS; nonce++)
        dead_nonces_add(&list, dead_nonce_key(1, nonce), nonce * SECOND / 100, SECOND);
    for (uint32_t nonce = 0; nonce <= DEAD_NONCE_WAYS; nonce++)
        ck_assert_int_eq(dead_nonces_has(&list, dead_nonce_key(1, nonce), SECOND), nonce > 0);
    ck_assert_uint_eq(list.forgotten, 1);
}
