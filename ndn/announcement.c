#include "ndn/announcement.h"

#include "ndn/encode.h"

#define KEYWORD "\040\002PA"

enum { CONTENT_ANNOUNCEMENT = 5, EXPIRATION_PERIOD = 109, SUFFIX_ROOM = 32 };

static bool read_name(struct name name, struct name *prefix)
{
    *prefix = name_parent(name_parent(name_parent(name)));
    struct name suffix = {name.bytes + prefix->size, name.size - prefix->size};
    struct cursor rest = cursor_over(suffix.bytes, suffix.size);
    struct tlv keyword, version, segment;
    return name_starts_with(suffix, NAME_LITERAL(KEYWORD)) && cursor_read(&rest, &keyword) &&
           cursor_read(&rest, &version) && version.type == COMPONENT_VERSION &&
           cursor_read(&rest, &segment) && segment.type == COMPONENT_SEGMENT;
}

static bool has_content_type(const struct packet *data)
{
    struct cursor whole = cursor_over(data->wire, data->size), meta, value;
    struct tlv outer;
    uint64_t type;
    return cursor_read(&whole, &outer) && cursor_find(outer.value, TLV_META_INFO, &meta) &&
           cursor_find(meta, TLV_CONTENT_TYPE, &value) &&
           tlv_integer((struct tlv){TLV_CONTENT_TYPE, value}, &type) &&
           type == CONTENT_ANNOUNCEMENT;
}

static bool read_content(struct cursor content, struct announcement *announcement)
{
    bool has_expiration = false;
    announcement->validity = ALWAYS_VALID;
    for (struct tlv element; cursor_left(content);) {
        if (!cursor_read(&content, &element))
            return false;
        if (element.type == EXPIRATION_PERIOD)
            has_expiration = tlv_integer(element, &announcement->expiration_ms);
        else if (element.type == TLV_VALIDITY
                     ? !validity_read(element.value, &announcement->validity)
                     : tlv_is_critical(element.type))
            return false;
    }
    return has_expiration;
}

bool announcement_read(const struct packet *data, struct announcement *announcement)
{
    return data->kind == PACKET_DATA && read_name(packet_name(data), &announcement->prefix) &&
           has_content_type(data) &&
           read_content(cursor_over(data->wire + data->content_at, data->content_size),
                        announcement);
}

size_t announcement_encode(uint8_t out[ANNOUNCEMENT_SIZE_LIMIT], struct name prefix,
                           uint64_t version, uint64_t expiration_ms)
{
    uint8_t name[ANNOUNCEMENT_SIZE_LIMIT + SUFFIX_ROOM], content[16];
    if (prefix.size > ANNOUNCEMENT_SIZE_LIMIT)
        return 0;
    uint8_t *end = mempcpy(mempcpy(name, prefix.bytes, prefix.size), KEYWORD, sizeof KEYWORD - 1);
    end = tlv_write_integer(end, COMPONENT_VERSION, version);
    end = tlv_write_integer(end, COMPONENT_SEGMENT, 0);
    uint8_t *content_end = tlv_write_integer(content, EXPIRATION_PERIOD, expiration_ms);
    struct data_parts parts = {.name = {name, (size_t)(end - name)},
                               .content = content,
                               .content_size = (size_t)(content_end - content),
                               .content_type = CONTENT_ANNOUNCEMENT};
    return encode_data_size(&parts) <= ANNOUNCEMENT_SIZE_LIMIT ? encode_data(out, &parts) : 0;
}
