#include "tools/workload/popularity.h"

#include <math.h>
#include <stdlib.h>

#include "common/text/units.h"

/* A band is this many times narrower than its first rank is large. */
enum { BAND_FINENESS = 256 };

double popularity_weight(const struct popularity *popularity, uint64_t rank)
{
    const struct popularity_law *law = &popularity->law;
    if (law->kind == POPULARITY_UNIFORM)
        return 1;
    if (law->kind == POPULARITY_ZIPF)
        return pow(1 + (double)rank / (1 + law->plateau), -law->exponent);
    double from = pow((double)rank / law->scale, law->exponent);
    double to = pow((double)(rank + 1) / law->scale, law->exponent);
    return exp(-from) * -expm1(from - to);
}

/* Every law has one peak, so a band's greatest weight is at an end or beside that peak. */
static double greatest_weight(const struct popularity *popularity,
                              const struct popularity_band *band)
{
    const struct popularity_law *law = &popularity->law;
    double peak = 0, greatest = 0;
    if (law->kind == POPULARITY_WEIBULL && law->exponent > 1)
        peak = floor(law->scale * pow(1 - 1 / law->exponent, 1 / law->exponent));
    for (int beside = -1; beside <= 1; beside++) {
        double rank = fmin(fmax(peak + beside, band->first), band->first + (band->width - 1.0));
        greatest = fmax(greatest, popularity_weight(popularity, (uint64_t)rank));
    }
    return greatest;
}

bool popularity_accepts(const struct popularity *popularity, const struct popularity_band *band,
                        uint64_t rank, uint32_t chance)
{
    return chance * 0x1p-32 * greatest_weight(popularity, band) <
           popularity_weight(popularity, rank);
}

static uint32_t in_32_bits(double fraction)
{
    return (uint32_t)fmin(fraction * 0x1p32, UINT32_MAX);
}

static uint64_t band_width(uint64_t first, uint64_t objects)
{
    return MIN(MAX(first / BAND_FINENESS, 1), objects - first);
}

/* Cuts the ranks into bands, and gives each its mass, scaled to a mean of 1. */
static void cut_bands(struct popularity *popularity, double *mass)
{
    double total = 0;
    uint64_t first = 0;
    for (uint32_t i = 0; i < popularity->band_count; i++) {
        struct popularity_band *band = &popularity->bands[i];
        uint64_t width = band_width(first, popularity->law.objects);
        *band = (struct popularity_band){(uint32_t)first, (uint32_t)width, UINT32_MAX, i, 0};
        double most = greatest_weight(popularity, band);
        double least = fmin(popularity_weight(popularity, first),
                            popularity_weight(popularity, first + width - 1));
        band->sure = most > 0 ? in_32_bits(least / most) : 0;
        total += mass[i] = most * (double)width;
        first += width;
    }
    for (uint32_t i = 0; i < popularity->band_count; i++)
        mass[i] = mass[i] / total * popularity->band_count;
}

/* Vose's method: each light band is topped up from a heavy one. `order` is scratch space that
 * holds the light bands from its start and the heavy ones from its end. */
static void pair_bands(struct popularity *popularity, double *mass, uint32_t *order)
{
    uint32_t count = popularity->band_count, light = 0, heavy = count;
    for (uint32_t i = 0; i < count; i++)
        order[mass[i] < 1 ? light++ : --heavy] = i;
    while (light && heavy < count) {
        uint32_t taker = order[--light], giver = order[heavy];
        popularity->bands[taker].keep = in_32_bits(mass[taker]);
        popularity->bands[taker].alias = giver;
        mass[giver] -= 1 - mass[taker];
        if (mass[giver] < 1)
            order[light++] = order[heavy++];
    }
}

static bool check_law(const struct popularity_law *law, struct error *error)
{
    if (!law->objects || law->objects > POPULARITY_OBJECT_LIMIT)
        return fail_input(error, "the number of objects must be from 1 to %s",
                          format_count(POPULARITY_OBJECT_LIMIT).text);
    if (!(law->exponent >= 0 && law->exponent <= POPULARITY_EXPONENT_LIMIT))
        return fail_input(error, "a popularity exponent must be from 0 to %d",
                          POPULARITY_EXPONENT_LIMIT);
    if (!(law->plateau >= 0 && law->plateau <= 1e12))
        return fail_input(error, "a Mandelbrot plateau must be from 0 to 1e12");
    if (law->kind == POPULARITY_WEIBULL && law->exponent < 0.01)
        return fail_input(error, "a Weibull shape must be 0.01 or more");
    if (law->scale != 0 && !(law->scale >= 0.01 && law->scale <= 1e12))
        return fail_input(error, "a Weibull scale must be from 0.01 to 1e12");
    return true;
}

struct popularity *popularity_create(const struct popularity_law *law, struct error *error)
{
    if (!check_law(law, error))
        return NULL;
    uint32_t count = 1;
    for (uint64_t first = 1; first < law->objects; count++)
        first += band_width(first, law->objects);
    struct popularity *popularity =
        calloc(1, sizeof *popularity + count * sizeof *popularity->bands);
    double *mass = calloc(count, sizeof *mass);
    uint32_t *order = calloc(count, sizeof *order);
    if (popularity && mass && order) {
        *popularity = (struct popularity){*law, count};
        if (law->scale == 0)
            popularity->law.scale = (double)law->objects / 20;
        cut_bands(popularity, mass);
        pair_bands(popularity, mass, order);
    } else {
        free(popularity);
        popularity = NULL;
    }
    free(mass);
    free(order);
    return allocated(popularity, error);
}
