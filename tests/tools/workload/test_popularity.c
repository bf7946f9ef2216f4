#include <math.h>
#include <stdlib.h>

#include "tests/support/suite.h"
#include "tools/workload/popularity.h"

static struct error error;

static const struct popularity_law laws[] = {
    {POPULARITY_UNIFORM, .objects = 5000},
    {POPULARITY_ZIPF, 100000, .exponent = 0.8},
    {POPULARITY_ZIPF, 100000, .exponent = 1},
    {POPULARITY_ZIPF, 20000, 2.5, .plateau = 300},
    {POPULARITY_WEIBULL, 50000, 0.513, .scale = 6010},
    {POPULARITY_WEIBULL, 50000, 20, .scale = 30000},
};

static double textbook_weight(const struct popularity_law *law, double rank)
{
    if (law->kind == POPULARITY_WEIBULL)
        return exp(-pow(rank / law->scale, law->exponent)) -
               exp(-pow((rank + 1) / law->scale, law->exponent));
    return pow(rank + 1 + law->plateau, -law->exponent);
}

TEST_EACH(draws_pass_a_chi_squared_test, COUNT_OF(laws))
{
    enum { DRAWS = 1000000 };
    const struct popularity_law *law = &laws[_i];
    struct popularity *popularity = popularity_create(law, &error);
    uint32_t *seen = calloc(law->objects, sizeof *seen);
    struct random random = {7};
    for (int i = 0; i < DRAWS; i++)
        seen[popularity_draw(popularity, &random)]++;

    double total = 0, expected = 0, observed = 0, chi = 0, bins = 0;
    for (uint64_t rank = 0; rank < law->objects; rank++)
        total += textbook_weight(law, (double)rank);
    for (uint64_t rank = 0; rank < law->objects; rank++) {
        expected += DRAWS * textbook_weight(law, (double)rank) / total;
        observed += seen[rank];
        if (expected >= 500) {
            chi += pow(observed - expected, 2) / expected;
            bins++, expected = observed = 0;
        }
    }
    ck_assert_double_lt(fabs(chi - bins), 4 * sqrt(2 * bins));
    free(seen);
    free(popularity);
}

TEST(a_billion_objects_take_little_memory_and_keep_their_tail)
{
    struct popularity *popularity = popularity_create(
        &(struct popularity_law){POPULARITY_ZIPF, 1000000000, .exponent = 0.5}, &error);
    ck_assert_uint_lt(popularity->band_count * sizeof *popularity->bands, 200000);
    struct random random = {1};
    int first_quarter = 0;
    for (int i = 0; i < 100000; i++)
        first_quarter += popularity_draw(popularity, &random) < 250000000;
    ck_assert_double_eq_tol(first_quarter / 1e5, sqrt(0.25), 0.006);
    free(popularity);
}

TEST(a_law_out_of_range_is_refused)
{
    assert_fails(
        popularity_create(&(struct popularity_law){POPULARITY_ZIPF, 0, .exponent = 1}, &error),
        "from 1 to 4,000,000,000");
    assert_fails(
        popularity_create(&(struct popularity_law){POPULARITY_ZIPF, 9, .exponent = -1}, &error),
        "from 0 to 20");
    assert_fails(
        popularity_create(&(struct popularity_law){POPULARITY_WEIBULL, 9, .exponent = 0}, &error),
        "shape");
}
