/* With s(k) the space's sines, the polygon to the right of the imaginary axis has its corners at
 * s(k) / s(k + 1), from 0 to infinity, and its centre at exp(i pi / degree). The map
 *
 *     z -> (s(k) z + s(k - 1)) / (s(k + 1) z + s(k))
 *
 * takes the axis to the polygon's side k, and the polygon to its neighbour on that side. */
#include "lookup/greedy/hyperbolic.h"

#include <complex.h>
#include <math.h>

enum { SCALE_BITS = 256 };
#define SCALE 0x1p256

/* Times SCALE to the power of `scalings`. */
struct matrix {
    double a, b, c, d;
    int scalings;
};

const double *hyperbolic_sines(uint32_t degree, struct arena *arena)
{
    double *sines = arena_alloc(arena, (degree + 1) * sizeof *sines);
    for (uint32_t k = 0; sines && k <= degree; k++)
        sines[k] = sin(M_PI * MIN(k, degree - k) / degree) / sin(M_PI / degree);
    return sines;
}

/* Crosses a polygon, and leaves it `sides` sides after the one that was entered. */
static ALWAYS_INLINE void cross(struct matrix *m, const struct space *space, uint32_t sides)
{
    const double *s = space->sines + sides;
    *m = (struct matrix){m->a * s[0] + m->b * s[1], m->a * s[-1] + m->b * s[0],
                         m->c * s[0] + m->d * s[1], m->c * s[-1] + m->d * s[0], m->scalings};
    if (UNLIKELY(m->a + m->d > SCALE))
        *m = (struct matrix){m->a / SCALE, m->b / SCALE, m->c / SCALE, m->d / SCALE,
                             m->scalings + 1};
}

double hyperbolic_distance(const struct space *space, struct coordinate from, struct coordinate to,
                           uint32_t shared)
{
    uint32_t degree = space->degree;
    if (from.depth == shared && to.depth == shared)
        return 0;
    struct matrix m = {1, 0, 0, 1, 0};
    for (uint32_t i = from.depth; i > shared + 1; i--)
        cross(&m, space, degree - 1 - from.steps[i - 1].digit);
    if (from.depth > shared && to.depth > shared)
        cross(&m, space, (to.steps[shared].digit + degree - from.steps[shared].digit) % degree);
    for (uint32_t i = shared + 1; i < to.depth; i++)
        cross(&m, space, to.steps[i].digit + 1);

    /* From the centre left of the axis, to the image of the one right of it. */
    double x = space->sines[2] / 2;
    double trace = m.a * m.a + m.b * m.b + m.c * m.c + m.d * m.d +
                   2 * x * ((m.a + m.d) * (m.b + m.c) + x * (m.a * m.d + m.b * m.c));
    double scaled_cosh = trace / (2 * (1 - x) * (1 + x));
    return m.scalings ? log(2 * scaled_cosh) + 2.0 * SCALE_BITS * M_LN2 * m.scalings
                      : acosh(scaled_cosh);
}

/* The side that lies over a point of the real axis. */
static uint32_t side_over(const struct space *space, double x)
{
    uint32_t least = 1, most = space->degree - 1;
    while (least < most) {
        uint32_t middle = (least + most) / 2;
        if (x * space->sines[middle + 1] < space->sines[middle])
            most = middle;
        else
            least = middle + 1;
    }
    return least;
}

bool hyperbolic_is_central(const struct space *space, double radius)
{
    return 2 * radius < space->sines[2] / 2 * (1 + radius * radius);
}

uint32_t hyperbolic_locate(const struct space *space, double radius, double turn,
                           struct step steps[KEY_DEPTH])
{
    if (hyperbolic_is_central(space, radius))
        return 0;
    double angle = M_PI / space->degree;
    uint32_t digit = (uint32_t)(turn * space->degree), depth = 0;
    /* Puts the root's polygon left of the axis, with the point's sector facing it. */
    double complex centre = -cexp(-I * angle), ahead = (I - centre) / (I - conj(centre));
    double complex w = radius * cexp(I * (2 * M_PI * turn - (2 * digit + 1) * angle + carg(ahead)));
    double complex z = (centre - conj(centre) * w) / (1 - w);
    while (creal(z) > 0 && depth < KEY_DEPTH) {
        steps[depth++] = (struct step){.digit = digit};
        digit = side_over(space, creal(z)) - 1;
        const double *s = space->sines + digit + 1;
        z = (s[0] * z - s[-1]) / (s[0] - s[1] * z);
    }
    return depth;
}
