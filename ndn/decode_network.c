/* The Interest and Data half of the decoder. */
#include "ndn/digest.h"
#include "ndn/packet.h"

struct name_facts {
    const uint8_t *parameters_digest;
    unsigned parameters_digests;
    bool ends_in_digest;
};

static ALWAYS_INLINE bool read_unusual_component(struct tlv component, size_t encoded, bool last,
                                                 struct name_facts *facts)
{
    size_t size = cursor_left(component.value);
    /* Only the shortest encoding makes equal names equal bytes. */
    if (component.type > UINT16_MAX || encoded != tlv_size(component.type, size))
        return false;
    /* As in ndn-cxx, a digest's type at any other size makes an ordinary component. */
    if (size != DIGEST_SIZE)
        return true;
    if (component.type == COMPONENT_PARAMETERS_DIGEST) {
        facts->parameters_digest = component.value.at;
        facts->parameters_digests++;
    }
    facts->ends_in_digest = last && component.type == COMPONENT_IMPLICIT_DIGEST;
    return true;
}

static ALWAYS_INLINE bool read_name(struct cursor name, struct name_facts *facts)
{
    *facts = (struct name_facts){0};
    while (cursor_left(name)) {
        const uint8_t *start = name.at;
        struct tlv component;
        if (UNLIKELY(!cursor_read_short(&name, COMPONENT_PARAMETERS_DIGEST + 1, &component)) &&
            !(cursor_read(&name, &component) &&
              read_unusual_component(component, (size_t)(name.at - start), !cursor_left(name),
                                     facts)))
            return false;
    }
    return true;
}

static uint16_t offset_of(const struct packet *packet, const uint8_t *at)
{
    return (uint16_t)(at - packet->wire);
}

/* The next element of a ForwardingHint: 1 for a name, 0 for one to skip, -1 for a bad one. */
static int read_hint(struct cursor *hints, struct cursor *name)
{
    struct tlv element;
    if (!cursor_read(hints, &element))
        return -1;
    if (element.type == TLV_DELEGATION) {
        for (struct cursor inside = element.value; element.type != TLV_NAME;)
            if (!cursor_read(&inside, &element))
                return -1;
    }
    *name = element.value;
    return element.type == TLV_NAME ? 1 : -(int)tlv_is_critical(element.type);
}

static COLD enum drop read_hints(struct packet *packet, const uint8_t *start, struct cursor hints)
{
    while (cursor_left(hints)) {
        struct cursor name;
        struct name_facts facts;
        int found = read_hint(&hints, &name);
        if (found < 0 || (found && !read_name(name, &facts)))
            return DROP_MALFORMED;
        if (found)
            packet->hint_at = offset_of(packet, start);
    }
    return DROP_NONE;
}

struct cursor packet_hints(const struct packet *interest)
{
    struct cursor rest = {interest->wire + interest->hint_at, interest->wire + interest->size};
    struct tlv element = {0};
    if (interest->hint_at)
        cursor_read(&rest, &element);
    return element.value;
}

bool packet_next_hint(struct cursor *hints, struct name *name)
{
    struct cursor value;
    while (cursor_left(*hints)) {
        if (read_hint(hints, &value) > 0) {
            *name = (struct name){value.at, cursor_left(value)};
            return true;
        }
    }
    return false;
}

/* The place of each known element in its packet; 0 for an unknown one. */
static const uint8_t interest_order[TLV_PARAMETERS + 1] = {
    [TLV_CAN_BE_PREFIX] = 1, [TLV_MUST_BE_FRESH] = 2, [TLV_HINT] = 3,       [TLV_NONCE] = 4,
    [TLV_LIFETIME] = 5,      [TLV_HOP_LIMIT] = 6,     [TLV_PARAMETERS] = 7,
};
static const uint8_t data_order[TLV_PARAMETERS + 1] = {
    [TLV_META_INFO] = 1, [TLV_CONTENT] = 2, [TLV_SIGNATURE_INFO] = 3, [TLV_SIGNATURE_VALUE] = 4};

/* Whether an element is known and in order; the rule for all others is tlv_is_critical. */
static ALWAYS_INLINE bool in_order(const uint8_t *order, uint32_t type, uint8_t *reached)
{
    if (UNLIKELY(type > TLV_PARAMETERS || order[type] <= *reached))
        return false;
    *reached = order[type];
    return true;
}

static ALWAYS_INLINE enum drop read_interest_element(struct packet *packet, const uint8_t *start,
                                                     struct tlv element)
{
    size_t size = cursor_left(element.value);
    uint64_t number;
    if (element.type == TLV_NONCE) {
        if (size != sizeof packet->nonce)
            return DROP_MALFORMED;
        packet->nonce_at = offset_of(packet, element.value.at);
        memcpy(&packet->nonce, element.value.at, sizeof packet->nonce);
    } else if (element.type == TLV_LIFETIME) {
        if (!tlv_integer(element, &number))
            return DROP_MALFORMED;
        packet->lifetime_ms = (uint32_t)MIN(number, UINT32_MAX);
    } else if (element.type == TLV_HOP_LIMIT) {
        packet->hop_limit_at = offset_of(packet, element.value.at);
        return size == 1 ? DROP_NONE : DROP_MALFORMED;
    } else if (element.type == TLV_HINT) {
        return read_hints(packet, start, element.value);
    } else {
        packet->selectors |= element.type == TLV_CAN_BE_PREFIX ? SELECT_PREFIX : SELECT_FRESH;
        return size ? DROP_MALFORMED : DROP_NONE;
    }
    return DROP_NONE;
}

static ALWAYS_INLINE enum drop read_interest(struct packet *packet, struct cursor rest,
                                             const struct name_facts *facts)
{
    if (UNLIKELY(!packet->name_size))
        return DROP_MALFORMED;
    if (UNLIKELY(packet->link.flags & LINK_NO_CACHE))
        return DROP_BAD_LINK_HEADER;
    packet->kind = packet->link.nack ? PACKET_NACK : PACKET_INTEREST;
    packet->selectors = facts->ends_in_digest ? SELECT_DIGEST : 0;
    packet->nonce_at = packet->hop_limit_at = packet->hint_at = 0;
    packet->nonce = 0;
    packet->lifetime_ms = DEFAULT_LIFETIME_MS;

    const uint8_t *parameters = NULL;
    for (uint8_t reached = 0; cursor_left(rest);) {
        const uint8_t *start = rest.at;
        struct tlv element;
        enum drop drop = DROP_NONE;
        if (UNLIKELY(!cursor_read(&rest, &element)))
            drop = DROP_MALFORMED;
        else if (!in_order(interest_order, element.type, &reached))
            drop = tlv_is_critical(element.type) ? DROP_UNKNOWN_CRITICAL : DROP_NONE;
        else if (element.type == TLV_PARAMETERS)
            parameters = start;
        else
            drop = read_interest_element(packet, start, element);
        if (UNLIKELY(drop))
            return drop;
    }
    if (LIKELY(!parameters && !facts->parameters_digests))
        return DROP_NONE;
    bool matches =
        parameters && facts->parameters_digests == 1 &&
        digest_matches(parameters, (size_t)(rest.end - parameters), facts->parameters_digest);
    return matches ? DROP_NONE : DROP_BAD_PARAMETERS;
}

/* Applications may add their own elements here, of any type. */
static ALWAYS_INLINE bool read_meta_info(struct packet *packet, struct cursor rest)
{
    while (cursor_left(rest)) {
        struct tlv element;
        uint64_t content_type;
        if (!cursor_read(&rest, &element) ||
            (element.type == TLV_FRESHNESS && !tlv_integer(element, &packet->freshness_ms)) ||
            (element.type == TLV_CONTENT_TYPE && !tlv_integer(element, &content_type)))
            return false;
    }
    return true;
}

static ALWAYS_INLINE bool read_signature_info(struct cursor rest)
{
    struct tlv first;
    uint64_t type;
    return cursor_read(&rest, &first) && first.type == TLV_SIGNATURE_TYPE &&
           tlv_integer(first, &type);
}

static ALWAYS_INLINE enum drop read_data(struct packet *packet, struct cursor rest)
{
    if (UNLIKELY(packet->link.nack))
        return DROP_BAD_LINK_HEADER;
    packet->kind = PACKET_DATA;
    packet->selectors = 0;
    packet->content_at = packet->content_size = 0;
    packet->freshness_ms = 0;

    unsigned signature_parts = 0;
    for (uint8_t reached = 0; cursor_left(rest);) {
        struct tlv element;
        if (UNLIKELY(!cursor_read(&rest, &element)))
            return DROP_MALFORMED;
        if (!in_order(data_order, element.type, &reached)) {
            if (tlv_is_critical(element.type))
                return DROP_UNKNOWN_CRITICAL;
        } else if (element.type == TLV_META_INFO) {
            if (!read_meta_info(packet, element.value))
                return DROP_MALFORMED;
        } else if (element.type == TLV_CONTENT) {
            packet->content_at = offset_of(packet, element.value.at);
            packet->content_size = (uint16_t)cursor_left(element.value);
        } else {
            signature_parts +=
                element.type == TLV_SIGNATURE_VALUE || read_signature_info(element.value);
        }
    }
    return signature_parts == 2 ? DROP_NONE : DROP_MALFORMED;
}

enum drop packet_decode_network(struct packet *packet)
{
    if (UNLIKELY(packet->size > PACKET_SIZE_LIMIT))
        return DROP_OVERSIZE;
    struct cursor wire = cursor_over(packet->wire, packet->size);
    struct tlv outer, name;
    struct name_facts facts;
    if (UNLIKELY(!cursor_read(&wire, &outer) || cursor_left(wire) ||
                 !cursor_read(&outer.value, &name) || name.type != TLV_NAME ||
                 !read_name(name.value, &facts)))
        return DROP_MALFORMED;
    packet->name_at = offset_of(packet, name.value.at);
    packet->name_size = (uint16_t)cursor_left(name.value);
    if (outer.type == TLV_INTEREST)
        return read_interest(packet, outer.value, &facts);
    return outer.type == TLV_DATA ? read_data(packet, outer.value) : DROP_MALFORMED;
}
