/* The names of simulated content: /ORIGIN/OBJECT, both binary numbers, and then /seg=N where
 * objects are cut into segments. */
#pragma once

#include "ndn/name.h"
#include "tools/sim/scenario/demand.h"

enum { ORIGIN_PREFIX_SIZE = 4, CONTENT_NAME_LIMIT = ORIGIN_PREFIX_SIZE + 6 + 6 };

struct content {
    uint32_t object, segment;
};

static inline struct name origin_prefix(uint8_t *out, uint32_t origin)
{
    tlv_write_fixed(tlv_write_head(out, COMPONENT_GENERIC, 2), origin, 2);
    return (struct name){out, ORIGIN_PREFIX_SIZE};
}

/* The origin of a name that starts with an origin_prefix. */
static inline uint32_t origin_of(struct name name)
{
    struct cursor cursor = cursor_over(name.bytes, name.size);
    struct tlv first;
    uint64_t origin = 0;
    if (cursor_read(&cursor, &first))
        tlv_integer(first, &origin);
    return (uint32_t)origin;
}

static inline struct name content_name(uint8_t *out, uint32_t origin, struct content content,
                                       bool segmented)
{
    uint8_t *at = out + origin_prefix(out, origin).size;
    at = tlv_write_fixed(tlv_write_head(at, COMPONENT_GENERIC, 4), content.object, 4);
    if (segmented)
        at = tlv_write_integer(at, COMPONENT_SEGMENT, content.segment);
    return (struct name){out, (size_t)(at - out)};
}

/* Parses a name that content_name made; returns false for any other. */
static inline bool content_of(struct name name, struct content *content)
{
    struct cursor cursor = cursor_over(name.bytes, name.size);
    struct tlv origin, object, segment;
    uint64_t numbers[2] = {0};
    if (!cursor_read(&cursor, &origin) || !cursor_read(&cursor, &object) ||
        !tlv_integer(object, &numbers[0]) ||
        (cursor_read(&cursor, &segment) &&
         (segment.type != COMPONENT_SEGMENT || !tlv_integer(segment, &numbers[1]))))
        return false;
    *content = (struct content){(uint32_t)numbers[0], (uint32_t)numbers[1]};
    return true;
}

static inline uint64_t content_bytes(const struct experiment *experiment,
                                     const struct demand *demand, struct content content)
{
    return experiment_segment_bytes(experiment, demand_size(demand, content.object),
                                    content.segment);
}
