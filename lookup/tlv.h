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

static ALWAYS_INLINE bool cursor_read_number(struct cursor *cursor, uint64_t *number)
{
    if (UNLIKELY(cursor->at == cursor->end))
        return false;
    *number = *cursor->at++;
    if (LIKELY(*number < 253))
        return true;
    if (*number == 253)
        return cursor_read_fixed(cursor, 2, number);
    return cursor_read_fixed(cursor, *number == 254 ? 4 : 8, number);
}

/* Reads one element; false where it is cut short or its type is out of range. */
static ALWAYS_INLINE bool cursor_read(struct cursor *cursor, struct tlv *element)
{
    uint64_t type, size;
    if (UNLIKELY(!cursor_read_number(cursor, &type) || !cursor_read_number(cursor, &size) ||
                 size > cursor_left(*cursor) || type - 1 >= UINT32_MAX))
        return false;
    *element = (struct tlv){(uint32_t)type, {cursor->at, cursor->at + size}};
    cursor->at += size;
    return true;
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

/* The writers return the byte after what they wrote. The caller makes the room. */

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
