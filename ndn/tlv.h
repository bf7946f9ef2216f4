/* NDN's type-length-value encoding: the one bounds-checked cursor through which wire bytes are
 * read, and the writers that mirror it. */
#pragma once

#include <endian.h>
#include <string.h>

#include "common/base.h"

struct cursor {
    const uint8_t *at, *end;
};

struct tlv {
    uint32_t type;
    struct cursor value;
};

static inline struct cursor cursor_over(const uint8_t *bytes, size_t size)
{
    return (struct cursor){bytes, bytes + size};
}

static inline size_t cursor_left(struct cursor cursor)
{
    return (size_t)(cursor.end - cursor.at);
}

/* A big-endian number of `size` bytes, at most 8. */
static ALWAYS_INLINE bool cursor_read_fixed(struct cursor *cursor, size_t size, uint64_t *number)
{
    if (cursor_left(*cursor) < size)
        return false;
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++)
        value = value << 8 | cursor->at[i];
    cursor->at += size;
    *number = value;
    return true;
}

static inline bool cursor_read_number(struct cursor *cursor, uint64_t *number)
{
    if (!cursor_read_fixed(cursor, 1, number))
        return false;
    if (*number < 253)
        return true;
    if (*number == 253)
        return cursor_read_fixed(cursor, 2, number);
    return cursor_read_fixed(cursor, *number == 254 ? 4 : 8, number);
}

/* An element's type and length, in any encoding. Returned by value, so that callers' cursors can
 * stay in registers. */
struct tlv_head {
    uint32_t type; /* 0 where the element is bad */
    uint32_t head_size;
    size_t value_size;
};

static __attribute__((noinline, pure, unused)) struct tlv_head
cursor_peek_head(struct cursor cursor)
{
    const uint8_t *start = cursor.at;
    uint64_t type, size;
    if (!cursor_read_number(&cursor, &type) || !cursor_read_number(&cursor, &size) ||
        size > cursor_left(cursor) || type > UINT32_MAX)
        return (struct tlv_head){0};
    return (struct tlv_head){(uint32_t)type, (uint32_t)(cursor.at - start), size};
}

/* The fast path of cursor_read: reads an element whose type and length take one byte each, and
 * whose type is at least `least_type`. Otherwise it reads nothing and returns false. */
static ALWAYS_INLINE bool cursor_read_short(struct cursor *cursor, uint32_t least_type,
                                            struct tlv *element)
{
    size_t left = cursor_left(*cursor);
    if (UNLIKELY(left < 2))
        return false;
    uint32_t type = cursor->at[0];
    size_t size = cursor->at[1];
    if (UNLIKELY(type - least_type >= 253 - least_type || size >= 253 || size + 2 > left))
        return false;
    *element = (struct tlv){type, {cursor->at + 2, cursor->at + 2 + size}};
    cursor->at = element->value.end;
    return true;
}

/* Reads one element; false if it is cut short or its type is out of range. */
static ALWAYS_INLINE bool cursor_read(struct cursor *cursor, struct tlv *element)
{
    if (LIKELY(cursor_read_short(cursor, 1, element)))
        return true;
    if (cursor->at == cursor->end)
        return false;
    struct tlv_head head = cursor_peek_head(*cursor);
    const uint8_t *value = cursor->at + head.head_size;
    *element = (struct tlv){head.type, {value, value + head.value_size}};
    cursor->at = element->value.end;
    return head.type;
}

/* Finds the value of the first element of a type. */
static inline bool cursor_find(struct cursor elements, uint32_t type, struct cursor *value)
{
    for (struct tlv element; cursor_read(&elements, &element);) {
        *value = element.value;
        if (element.type == type)
            return true;
    }
    return false;
}

/* An element's value as a NonNegativeInteger. */
static ALWAYS_INLINE bool tlv_integer(struct tlv element, uint64_t *number)
{
    switch (cursor_left(element.value)) {
    case 1:
        return cursor_read_fixed(&element.value, 1, number);
    case 2:
        return cursor_read_fixed(&element.value, 2, number);
    case 4:
        return cursor_read_fixed(&element.value, 4, number);
    case 8:
        return cursor_read_fixed(&element.value, 8, number);
    default:
        return false;
    }
}

/* Whether a packet that holds this type, unknown or out of order, must be refused. */
static inline bool tlv_is_critical(uint32_t type)
{
    return type <= 31 || type & 1;
}

/* The writers return the byte after what they wrote. The caller must provide the room. */

static inline size_t tlv_number_size(size_t number)
{
    return number < 253 ? 1 : number <= UINT16_MAX ? 3 : 5;
}

static inline size_t tlv_size(uint32_t type, size_t value_size)
{
    return tlv_number_size(type) + tlv_number_size(value_size) + value_size;
}

static inline size_t tlv_integer_size(uint64_t number)
{
    return number <= UINT8_MAX ? 1 : number <= UINT16_MAX ? 2 : number <= UINT32_MAX ? 4 : 8;
}

static ALWAYS_INLINE uint8_t *tlv_write_fixed(uint8_t *out, uint64_t number, size_t size)
{
    for (size_t i = size; i-- > 0; number >>= 8)
        out[i] = (uint8_t)number;
    return out + size;
}

static ALWAYS_INLINE uint8_t *tlv_write_number(uint8_t *out, size_t number)
{
    if (number < 253)
        return tlv_write_fixed(out, number, 1);
    *out = number <= UINT16_MAX ? 253 : 254;
    return number <= UINT16_MAX ? tlv_write_fixed(out + 1, number, 2)
                                : tlv_write_fixed(out + 1, number, 4);
}

static ALWAYS_INLINE uint8_t *tlv_write_head(uint8_t *out, uint32_t type, size_t value_size)
{
    return tlv_write_number(tlv_write_number(out, type), value_size);
}

static inline uint8_t *tlv_write(uint8_t *out, uint32_t type, const void *value, size_t size)
{
    out = tlv_write_head(out, type, size);
    return size ? mempcpy(out, value, size) : out;
}

static inline uint8_t *tlv_write_integer(uint8_t *out, uint32_t type, uint64_t number)
{
    size_t size = tlv_integer_size(number);
    return tlv_write_fixed(tlv_write_head(out, type, size), number, size);
}
