#include "lookup/greedy/coordinate.h"

#include <stdio.h>
#include <stdlib.h>

#include "lookup/greedy/hyperbolic.h"

enum { COUNTED_STEPS = 8 };

bool space_init(struct space *space, uint32_t degree, struct arena *arena)
{
    *space = (struct space){degree, degree ? hyperbolic_sines(degree, arena) : NULL};
    return !degree || space->sines;
}

bool space_has(const struct space *space, struct coordinate coordinate)
{
    /* Below the root, one of a router's sides faces its parent. */
    for (uint32_t i = 0; space->degree && i < coordinate.depth; i++)
        if (coordinate.steps[i].digit >= space->degree - (i > 0))
            return false;
    return true;
}

uint32_t coordinate_key(struct name name)
{
    return (uint32_t)(name_hash(name, 0) >> 32);
}

static double fraction_of(uint32_t half_of_key)
{
    return (half_of_key + 0.5) * 0x1p-16;
}

uint32_t space_central_keys(const struct space *space)
{
    uint32_t rings = 0;
    for (uint32_t more = 1 << 15; more; more /= 2)
        if (hyperbolic_is_central(space, fraction_of(rings + more - 1)))
            rings += more;
    return rings << 16;
}

struct destination space_locate(const struct space *space, uint32_t key,
                                struct step room[KEY_DEPTH])
{
    if (!space->degree)
        return (struct destination){.key = key, .by_key = true};
    double radius = fraction_of(key >> 16), turn = fraction_of(key & UINT16_MAX);
    return (struct destination){.at = {room, hyperbolic_locate(space, radius, turn, room)}};
}

static ALWAYS_INLINE bool holds(struct step step, uint32_t key)
{
    return key - step.first_key < step.key_count;
}

/* The steps that a coordinate shares with the way to a destination. */
static ALWAYS_INLINE uint32_t shared_steps(struct coordinate from, const struct destination *to)
{
    uint32_t shared = 0;
    if (!to->by_key) {
        uint32_t most = MIN(from.depth, to->at.depth);
        while (shared < most && from.steps[shared].digit == to->at.steps[shared].digit)
            shared++;
        return shared;
    }
    /* Each step's keys are among those of the step before. The last few steps are counted and not
     * searched, since no branch on a key can be predicted. */
    uint32_t most = from.depth;
    while (most - shared > COUNTED_STEPS) {
        uint32_t middle = (shared + most) / 2;
        if (holds(from.steps[middle], to->key))
            shared = middle + 1;
        else
            most = middle;
    }
    for (uint32_t i = shared; i < most; i++)
        shared += holds(from.steps[i], to->key);
    return shared;
}

double space_distance(const struct space *space, struct coordinate from,
                      const struct destination *to)
{
    uint32_t shared = shared_steps(from, to);
    if (space->degree)
        return hyperbolic_distance(space, from, to->at, shared);
    return (double)from.depth + to->at.depth - 2.0 * shared;
}

bool coordinate_leads_to(struct coordinate from, const struct destination *to)
{
    return shared_steps(from, to) == from.depth;
}

static bool skip(struct cursor *text, uint8_t sign)
{
    bool found = text->at < text->end && *text->at == sign;
    text->at += found;
    return found;
}

static bool read_number(struct cursor *text, unsigned base, uint32_t *number)
{
    const uint8_t *start = text->at;
    uint64_t value = 0;
    for (const char *digits = "0123456789abcdef", *digit;
         value <= UINT32_MAX && text->at < text->end && (digit = memchr(digits, *text->at, base));
         text->at++)
        value = value * base + (uint64_t)(digit - digits);
    *number = (uint32_t)value;
    return text->at > start && value <= UINT32_MAX;
}

static bool read_step(struct cursor *text, struct step *step)
{
    *step = (struct step){0};
    return read_number(text, 10, &step->digit) &&
           (!skip(text, ':') || (read_number(text, 16, &step->first_key) && skip(text, '+') &&
                                 read_number(text, 16, &step->key_count)));
}

bool coordinate_read(struct cursor text, struct step *steps, size_t room, uint32_t *depth)
{
    for (*depth = 0; cursor_left(text); ++*depth)
        if (*depth == room || (*depth && !skip(&text, '.')) || !read_step(&text, &steps[*depth]))
            return false;
    return true;
}

static bool keys_are_nested(struct coordinate coordinate)
{
    uint64_t first = 0, end = UINT64_C(1) << 32;
    for (uint32_t i = 0; i < coordinate.depth; i++) {
        struct step step = coordinate.steps[i];
        if (step.key_count &&
            (step.first_key < first || (uint64_t)step.first_key + step.key_count > end))
            return false;
        first = step.first_key;
        end = first + step.key_count;
    }
    return true;
}

bool coordinate_parse(const char *text, void *value, struct arena *arena, struct error *error)
{
    struct coordinate *coordinate = value;
    size_t room = 1;
    for (const char *at = text; *at; at++)
        room += *at == '.';
    if (room > COORDINATE_DEPTH_LIMIT)
        return fail_input(error, "a coordinate has at most %d steps", COORDINATE_DEPTH_LIMIT);
    struct step *steps = allocated(arena_alloc(arena, room * sizeof *steps), error);
    if (!steps)
        return false;
    coordinate->steps = steps;
    if (!coordinate_read(cursor_over((const uint8_t *)text, strlen(text)), steps, room,
                         &coordinate->depth))
        return fail_input(error, "'%.100s' is not a coordinate such as 2.0.1", text);
    return keys_are_nested(*coordinate) ||
           fail_input(error, "in '%.100s', a step has keys that the step before it lacks", text);
}

char *coordinate_format(struct coordinate coordinate, bool with_keys)
{
    size_t room = coordinate.depth * sizeof ".4294967295:ffffffff+ffffffff" + 1, size = 0;
    char *text = calloc(1, room);
    for (uint32_t i = 0; text && i < coordinate.depth; i++) {
        struct step step = coordinate.steps[i];
        size += (size_t)snprintf(text + size, room - size, "%s%u", i ? "." : "", step.digit);
        if (with_keys && step.key_count)
            size += (size_t)snprintf(text + size, room - size, ":%x+%x", step.first_key,
                                     step.key_count);
    }
    return text;
}
