#include "ndn/name_uri.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <strings.h>

static const struct typed_form {
    const char *word;
    uint32_t type;
    bool digest; /* else a number */
} typed_forms[] = {
    {"sha256digest", COMPONENT_IMPLICIT_DIGEST, true},
    {"params-sha256", COMPONENT_PARAMETERS_DIGEST, true},
    {"seg", COMPONENT_SEGMENT, false},
    {"off", COMPONENT_BYTE_OFFSET, false},
    {"v", COMPONENT_VERSION, false},
    {"t", COMPONENT_TIMESTAMP, false},
    {"seq", COMPONENT_SEQUENCE, false},
};

struct component {
    uint32_t type;
    size_t size;
    uint8_t value[PACKET_SIZE_LIMIT];
};

/* The byte that two hexadecimal digits spell, or -1. */
static int hex_byte(const char *text)
{
    int byte = 0;
    for (int i = 0; i < 2; i++) {
        int digit = tolower((unsigned char)text[i]);
        if (!isxdigit(digit))
            return -1;
        byte = byte * 16 + (isdigit(digit) ? digit - '0' : digit - 'a' + 10);
    }
    return byte;
}

/* Decimal without a sign or leading zeros. */
static bool read_decimal(const char *text, const char *end, uint64_t *number)
{
    *number = 0;
    if (text == end || (*text == '0' && end - text > 1))
        return false;
    for (; text < end; text++)
        if (!isdigit((unsigned char)*text) || __builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, *text - '0', number))
            return false;
    return true;
}

static bool only_periods(const uint8_t *value, size_t size)
{
    while (size && value[size - 1] == '.')
        size--;
    return !size;
}

static bool read_escaped(const char *text, const char *end, struct component *component,
                         struct error *error)
{
    for (component->size = 0; text < end; text++) {
        int byte = *text == '%' ? hex_byte(text + 1) : (unsigned char)*text;
        if (byte < 0)
            return fail_input(error, "'%%' needs two hexadecimal digits after it; write %%25 for "
                                     "the sign itself");
        if (component->size == PACKET_SIZE_LIMIT)
            return fail_input(error, "longer than %d bytes", PACKET_SIZE_LIMIT);
        component->value[component->size++] = (uint8_t)byte;
        text += *text == '%' ? 2 : 0;
    }
    if (!only_periods(component->value, component->size))
        return true;
    if (component->size < 3)
        return fail_input(error, "a component of only periods, or an empty one, is written with "
                                 "three more periods");
    component->size -= 3;
    return true;
}

static bool read_typed(const struct typed_form *form, const char *text, const char *end,
                       struct component *component, struct error *error)
{
    component->type = form->type;
    if (!form->digest) {
        uint64_t number;
        if (!read_decimal(text, end, &number))
            return fail_input(error, "%s= needs a decimal number without leading zeros",
                              form->word);
        component->size = tlv_integer_size(number);
        tlv_write_fixed(component->value, number, component->size);
        return true;
    }
    bool good = end - text == 2 * DIGEST_SIZE;
    for (component->size = 0; good && component->size < DIGEST_SIZE; text += 2) {
        good = hex_byte(text) >= 0;
        component->value[component->size++] = (uint8_t)hex_byte(text);
    }
    return good || fail_input(error, "%s= needs 64 hexadecimal digits", form->word);
}

static bool read_component(const char *text, const char *end, struct component *component,
                           struct error *error)
{
    const char *equals = memchr(text, '=', (size_t)(end - text));
    component->type = COMPONENT_GENERIC;
    if (!equals)
        return read_escaped(text, end, component, error);

    size_t size = (size_t)(equals - text);
    for (size_t i = 0; i < COUNT_OF(typed_forms); i++)
        if (strlen(typed_forms[i].word) == size && memcmp(text, typed_forms[i].word, size) == 0)
            return read_typed(&typed_forms[i], equals + 1, end, component, error);

    uint64_t type;
    if (!read_decimal(text, equals, &type) || type < 1 || type > UINT16_MAX)
        return fail_input(error,
                          "'%.*s=' is not a component type (1 to 65535, seg, off, v, t, seq, "
                          "sha256digest or params-sha256); write %%3D for a plain '='",
                          (int)MIN(size, 40), text);
    component->type = (uint32_t)type;
    return read_escaped(equals + 1, end, component, error);
}

static bool read_path(const char *path, uint8_t *room, struct name *name, struct error *error)
{
    if (strncasecmp(path, "ndn:", 4) == 0)
        path += 4;
    if (*path != '/')
        return fail_input(error, "a name starts with '/'");
    if (path[1] == '/') /* an authority, which NDN ignores */
        path += 2 + strcspn(path + 2, "/");

    *name = (struct name){room, 0};
    struct component component;
    while (path[0] && path[1]) {
        const char *start = path + 1;
        path = strchrnul(start, '/');
        if (!read_component(start, path, &component, error))
            return false;
        size_t size = tlv_size(component.type, component.size);
        if (name->size + size > PACKET_SIZE_LIMIT)
            return fail_input(error, "longer than %d bytes", PACKET_SIZE_LIMIT);
        tlv_write(room + name->size, component.type, component.value, component.size);
        name->size += size;
    }
    return true;
}

bool name_from_uri(const char *uri, uint8_t room[PACKET_SIZE_LIMIT], struct name *name,
                   struct error *error)
{
    return read_path(uri, room, name, error) || fail_within(error, "bad name '%.100s'", uri);
}

bool name_parse(const char *uri, void *name, struct arena *arena, struct error *error)
{
    uint8_t room[PACKET_SIZE_LIMIT];
    struct name *parsed = name;
    if (!name_from_uri(uri, room, parsed, error))
        return false;
    parsed->bytes = allocated(arena_copy(arena, room, parsed->size), error);
    return parsed->bytes;
}

static char *write_typed(char *out, struct tlv component)
{
    size_t size = cursor_left(component.value);
    for (const struct typed_form *form = typed_forms; form < typed_forms + COUNT_OF(typed_forms);
         form++) {
        uint64_t number;
        if (form->type != component.type)
            continue;
        if (form->digest && size == DIGEST_SIZE) {
            out += sprintf(out, "%s=", form->word);
            for (size_t i = 0; i < size; i++)
                out += sprintf(out, "%02x", component.value.at[i]);
            return out;
        }
        /* A number in more bytes than it needs would read back as another name. */
        if (!form->digest && tlv_integer(component, &number) && tlv_integer_size(number) == size)
            return out + sprintf(out, "%s=%" PRIu64, form->word, number);
    }
    return NULL;
}

static char *write_escaped(char *out, struct tlv component)
{
    if (component.type != COMPONENT_GENERIC)
        out += sprintf(out, "%" PRIu32 "=", component.type);
    if (only_periods(component.value.at, cursor_left(component.value)))
        out = stpcpy(out, "...");
    for (const uint8_t *at = component.value.at; at < component.value.end; at++) {
        if (*at && *at < 0x80 && (isalnum(*at) || strchr("-._~", *at))) {
            *out++ = (char)*at;
            continue;
        }
        /* By hand, since a report of demand may hold millions of such bytes. */
        *out++ = '%';
        *out++ = "0123456789ABCDEF"[*at / 16];
        *out++ = "0123456789ABCDEF"[*at % 16];
    }
    return out;
}

char *name_to_uri(struct name name, char out[NAME_URI_ROOM])
{
    char *end = out;
    struct cursor cursor = cursor_over(name.bytes, name.size);
    for (struct tlv component; cursor_read(&cursor, &component);) {
        *end++ = '/';
        char *typed = write_typed(end, component);
        end = typed ? typed : write_escaped(end, component);
    }
    if (end == out)
        *end++ = '/';
    *end = '\0';
    return out;
}
