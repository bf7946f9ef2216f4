/* One walk computes the checksums. It runs first to measure the outline, and then to fill it in. */
#include "strategies/policy/outline.h"

#include <stdlib.h>

#include "common/random.h"

enum { CHECKSUM_DIGITS = 16 };

/* Where an outline's arrays go. Without a block, they are only measured. */
struct room {
    char *block;
    size_t used;
};

static void *take(struct room *room, size_t size)
{
    void *memory = room->block ? room->block + room->used : NULL;
    room->used += round_up(size, sizeof(uint64_t));
    return memory;
}

static uint64_t hash_text(const char *text, uint64_t seed)
{
    return name_hash((struct name){(const uint8_t *)text, strlen(text)}, seed);
}

/* Each is hashed as it travels: a choice by its name, a duration in milliseconds, and a real number
 * to the protocol's twelve digits. */
static uint64_t hash_scalar(const struct field *field, const void *value)
{
    char digits[32];
    switch (field->type) {
    case FIELD_PARSED:
        return name_hash(*(const struct name *)value, 0);
    case FIELD_TEXT:
        return hash_text(*(const char *const *)value, 0);
    case FIELD_CHOICE:
        return hash_text(field_choice(field, (size_t) * (const int *)value), 0);
    case FIELD_REAL:
        snprintf(digits, sizeof digits, "%.12g", *(const double *)value);
        return hash_text(digits, 0);
    case FIELD_BOOL:
        return random_mix(*(const bool *)value + 1);
    case FIELD_DURATION:
        return random_mix(*(const uint64_t *)value / MILLISECOND + 1);
    default:
        return random_mix(*(const uint64_t *)value + 1);
    }
}

static uint64_t after_item(uint64_t checksum, uint64_t item)
{
    return random_mix(checksum + item) | 1;
}

/* A section's checksum is the sum of these, so neither the order of a release's table nor a field
 * that is left out has any effect on it. */
static uint64_t share_of_field(const struct field *field, uint64_t checksum)
{
    return checksum ? hash_text(field->key, checksum) : 0;
}

static bool holds_lists(const struct field *item)
{
    if (item->type != FIELD_SECTION)
        return false;
    for (const struct field *field = item->fields; !field_is_end(field); field++)
        if (field->type == FIELD_LIST)
            return true;
    return false;
}

static struct outline trace(const struct field *field, const void *value, struct room *room);

static struct outline trace_section(const struct field *fields, const void *section,
                                    struct room *room)
{
    struct outline outline = {0};
    while (!field_is_end(&fields[outline.count]))
        outline.count++;
    outline.parts = take(room, outline.count * sizeof *outline.parts);
    for (size_t i = 0; i < outline.count; i++) {
        const void *value = (const char *)section + fields[i].offset;
        struct outline part = {0};
        if (!policy_value_is_empty(&fields[i], value))
            part = trace(&fields[i], value, room);
        outline.checksum += share_of_field(&fields[i], part.checksum);
        if (outline.parts)
            outline.parts[i] = part;
    }
    return outline;
}

static struct outline trace_list(const struct field *field, const struct list *list,
                                 struct room *room)
{
    struct outline outline = {.checksum = 1, .count = list->count};
    struct room nowhere = {0};
    bool nested = holds_lists(field->item);
    outline.keys = take(room, list->count * sizeof *outline.keys);
    if (nested)
        outline.parts = take(room, list->count * sizeof *outline.parts);
    for (size_t i = 0; i < list->count; i++) {
        const void *value = (const char *)list->items + i * field->item_size;
        struct outline item = trace(field->item, value, nested ? room : &nowhere);
        outline.checksum = after_item(outline.checksum, item.checksum);
        uint64_t key = item.checksum;
        if (outline.parts && item.parts) {
            outline.parts[i] = item;
            key = item.parts[field_first_key(field->item) - field->item->fields].checksum;
        }
        if (outline.keys)
            outline.keys[i] = (uint32_t)key;
    }
    return outline;
}

static struct outline trace(const struct field *field, const void *value, struct room *room)
{
    if (field->type == FIELD_SECTION)
        return trace_section(field->fields, value, room);
    if (field->type == FIELD_LIST)
        return trace_list(field, value, room);
    return (struct outline){.checksum = hash_scalar(field, value)};
}

struct outline *outline_create(const struct field *field, const void *value)
{
    struct room measured = {.used = sizeof(struct outline)};
    trace(field, value, &measured);
    struct outline *outline = malloc(measured.used);
    if (outline)
        *outline = trace(field, value, &(struct room){(char *)outline, sizeof *outline});
    return outline;
}

struct outline *outline_of_policy(const struct policy *policy)
{
    struct policy timeless = *policy;
    timeless.epoch = 0;
    return outline_create(&policy_section, &timeless);
}

uint64_t policy_checksum(const struct policy *policy)
{
    struct policy timeless = *policy;
    timeless.epoch = 0;
    return trace(&policy_section, &timeless, &(struct room){0}).checksum;
}

struct label checksum_format(uint64_t checksum)
{
    struct label label;
    snprintf(label.text, sizeof label.text, "%0*lx", CHECKSUM_DIGITS, checksum);
    return label;
}

bool checksum_parse(const char *text, void *checksum, struct arena *arena, struct error *error)
{
    if (strspn(text, "0123456789abcdef") != CHECKSUM_DIGITS || text[CHECKSUM_DIGITS])
        return fail_input(error, "expected %d hexadecimal digits", CHECKSUM_DIGITS);
    *(uint64_t *)checksum = strtoull(text, NULL, 16);
    return true;
}

const struct outline *outline_choose(const struct outline *list, const uint8_t *chosen,
                                     struct arena *arena)
{
    struct outline *some = arena_alloc(arena, sizeof *some);
    uint32_t *keys = arena_alloc(arena, list->count * sizeof *keys);
    struct outline *parts = arena_alloc(arena, list->count * sizeof *parts);
    if (!some || !keys || !parts)
        return NULL;
    uint64_t checksum = 1;
    size_t count = 0;
    for (size_t i = 0; i < list->count; i++) {
        if (!(chosen[i / 8] >> i % 8 & 1))
            continue;
        checksum = after_item(checksum, list->parts[i].checksum);
        keys[count] = list->keys[i];
        parts[count++] = list->parts[i];
    }
    if (count)
        *some =
            (struct outline){.checksum = checksum, .count = count, .keys = keys, .parts = parts};
    return some;
}

const struct outline *outline_replace(const struct outline *policy, const struct field *field,
                                      const struct outline *part, struct arena *arena)
{
    struct outline *copy = arena_alloc(arena, sizeof *copy);
    struct outline *parts = arena_alloc(arena, policy->count * sizeof *parts);
    if (!copy || !parts)
        return NULL;
    *copy = *policy;
    copy->parts = memcpy(parts, policy->parts, policy->count * sizeof *parts);
    struct outline *place = &parts[field - policy_fields];
    copy->checksum -= share_of_field(field, place->checksum);
    copy->checksum += share_of_field(field, part->checksum);
    *place = *part;
    return copy;
}
