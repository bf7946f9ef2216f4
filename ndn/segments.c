#include "ndn/segments.h"

#include "ndn/digest.h"

enum { CONTENT_TYPE_NACK = 3 };

bool name_buffer_set(struct name_buffer *buffer, struct name name, struct error *error)
{
    if (name.size > SEGMENTS_PREFIX_LIMIT)
        return fail_input(error, "a file's name has at most %d bytes", SEGMENTS_PREFIX_LIMIT);
    buffer->size = name.size;
    if (name.size)
        memcpy(buffer->bytes, name.bytes, name.size);
    return true;
}

void name_buffer_add_number(struct name_buffer *buffer, enum component_type type, uint64_t number)
{
    buffer->size =
        (size_t)(tlv_write_integer(buffer->bytes + buffer->size, type, number) - buffer->bytes);
}

void name_buffer_add_metadata(struct name_buffer *buffer)
{
    uint8_t *end = tlv_write(buffer->bytes + buffer->size, COMPONENT_KEYWORD, "metadata", 8);
    buffer->size = (size_t)(end - buffer->bytes);
}

bool segments_read_number(struct name name, struct name prefix, enum component_type type,
                          uint64_t *number, struct name *rest)
{
    if (!name_starts_with(name, prefix))
        return false;
    struct cursor after = cursor_over(name.bytes + prefix.size, name.size - prefix.size);
    struct tlv component;
    if (!cursor_read(&after, &component) || component.type != type)
        return false;
    *rest = (struct name){after.at, cursor_left(after)};
    return tlv_integer(component, number);
}

bool segments_read_metadata(const struct packet *data, struct name *name)
{
    struct cursor content = cursor_over(data->wire + data->content_at, data->content_size);
    struct tlv element, component;
    if (!cursor_read(&content, &element) || element.type != TLV_NAME)
        return false;
    *name = (struct name){element.value.at, cursor_left(element.value)};
    while (cursor_left(element.value))
        if (!cursor_read(&element.value, &component))
            return false;
    return true;
}

bool segments_ends_in_version(struct name name)
{
    struct tlv last = {0};
    for (struct cursor at = cursor_over(name.bytes, name.size); cursor_read(&at, &last);)
        continue;
    return last.type == COMPONENT_VERSION;
}

/* The first element of a type among `elements`. */
static bool find(struct cursor elements, uint32_t type, struct tlv *element)
{
    while (cursor_read(&elements, element))
        if (element->type == type)
            return true;
    return false;
}

/* The element of type `inner` within the Data's element of type `outer`. */
static bool find_within(const struct packet *data, uint32_t outer, uint32_t inner,
                        struct tlv *found)
{
    return find(cursor_over(data->wire, data->size), TLV_DATA, found) &&
           find(found->value, outer, found) && find(found->value, inner, found);
}

bool segments_final(const struct packet *data, uint64_t *segment)
{
    struct tlv found;
    return find_within(data, TLV_META_INFO, TLV_FINAL_BLOCK, &found) &&
           find(found.value, COMPONENT_SEGMENT, &found) && tlv_integer(found, segment);
}

enum seal segments_check_signature(const struct packet *data)
{
    struct tlv type, whole, info, value;
    uint64_t number;
    if (!find_within(data, TLV_SIGNATURE_INFO, TLV_SIGNATURE_TYPE, &type) ||
        !tlv_integer(type, &number) || number != SIGNATURE_DIGEST)
        return SEAL_FOREIGN;
    bool intact =
        find(cursor_over(data->wire, data->size), TLV_DATA, &whole) &&
        find(whole.value, TLV_SIGNATURE_INFO, &info) &&
        find(whole.value, TLV_SIGNATURE_VALUE, &value) && cursor_left(value.value) == DIGEST_SIZE &&
        digest_matches(whole.value.at, (size_t)(info.value.end - whole.value.at), value.value.at);
    return intact ? SEAL_INTACT : SEAL_BROKEN;
}

bool segments_is_refusal(const struct packet *data)
{
    struct tlv type;
    uint64_t number;
    return find_within(data, TLV_META_INFO, TLV_CONTENT_TYPE, &type) &&
           tlv_integer(type, &number) && number == CONTENT_TYPE_NACK;
}
