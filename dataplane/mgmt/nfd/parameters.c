#include "dataplane/mgmt/nfd/parameters.h"

#include "ndn/types.h"

enum form { NUMBER, TEXT, NAME, WRAPPED_NAME };

static const struct {
    const char *name;
    uint32_t type;
    enum form form;
} rows[PARAMETER_KINDS] = {
    [PARAMETER_NAME] = {"Name", TLV_NAME, NAME},
    [PARAMETER_FACE_ID] = {"FaceId", NFD_FACE_ID, NUMBER},
    [PARAMETER_URI] = {"Uri", NFD_URI, TEXT},
    [PARAMETER_LOCAL_URI] = {"LocalUri", NFD_LOCAL_URI, TEXT},
    [PARAMETER_ORIGIN] = {"Origin", NFD_ORIGIN, NUMBER},
    [PARAMETER_COST] = {"Cost", NFD_COST, NUMBER},
    [PARAMETER_CAPACITY] = {"Capacity", NFD_CAPACITY, NUMBER},
    [PARAMETER_COUNT] = {"Count", NFD_COUNT, NUMBER},
    [PARAMETER_FLAGS] = {"Flags", NFD_FLAGS, NUMBER},
    [PARAMETER_MASK] = {"Mask", NFD_MASK, NUMBER},
    [PARAMETER_STRATEGY] = {"Strategy", NFD_STRATEGY, WRAPPED_NAME},
    [PARAMETER_EXPIRATION] = {"ExpirationPeriod", NFD_EXPIRATION, NUMBER},
    [PARAMETER_PERSISTENCY] = {"FacePersistency", NFD_PERSISTENCY, NUMBER},
    [PARAMETER_MARKING_INTERVAL] = {"BaseCongestionMarkingInterval", NFD_MARKING_INTERVAL, NUMBER},
    [PARAMETER_MARKING_THRESHOLD] = {"DefaultCongestionThreshold", NFD_MARKING_THRESHOLD, NUMBER},
    [PARAMETER_MTU] = {"Mtu", NFD_MTU, NUMBER},
};

const char *parameter_name(enum parameter which)
{
    return rows[which].name;
}

static bool read_one(struct tlv element, enum parameter which, struct parameters *parameters)
{
    enum form form = rows[which].form;
    parameters->present |= 1U << which;
    if (form == NUMBER)
        return tlv_integer(element, &parameters->number[which]);
    struct cursor wrapper = element.value;
    if (form == WRAPPED_NAME && (!cursor_read(&wrapper, &element) || element.type != TLV_NAME))
        return false;
    parameters_set_bytes(parameters, which, element.value.at, cursor_left(element.value));
    return form == TEXT || name_is_well_formed(parameters->bytes[which]);
}

/* As in ndn-cxx: any order will do, the first of a type counts, and unknown ones are skipped. */
bool parameters_decode(struct cursor wire, struct parameters *parameters)
{
    *parameters = (struct parameters){0};
    struct tlv outer, element;
    if (!cursor_read(&wire, &outer) || outer.type != NFD_CONTROL_PARAMETERS)
        return false;
    while (cursor_left(outer.value)) {
        if (!cursor_read(&outer.value, &element))
            return false;
        for (enum parameter which = 0; which < PARAMETER_KINDS; which++)
            if (rows[which].type == element.type && !parameters_have(parameters, which) &&
                !read_one(element, which, parameters))
                return false;
    }
    return true;
}

/* Not inlined: GCC would make a copy for each size of head, and take the long ones, which a
 * small buffer never needs, for overflows. */
COLD uint8_t *nfd_wrap(uint32_t type, uint8_t *start, const uint8_t *end)
{
    size_t size = (size_t)(end - start);
    memmove(start + tlv_size(type, size) - size, start, size);
    return tlv_write_head(start, type, size) + size;
}

uint8_t *parameters_encode(uint8_t *out, const struct parameters *parameters)
{
    uint8_t *at = out;
    for (enum parameter which = 0; which < PARAMETER_KINDS; which++) {
        struct name bytes = parameters->bytes[which];
        if (!parameters_have(parameters, which))
            continue;
        if (rows[which].form == NUMBER)
            at = tlv_write_integer(at, rows[which].type, parameters->number[which]);
        else if (rows[which].form == WRAPPED_NAME)
            at = nfd_wrap(rows[which].type, at, tlv_write(at, TLV_NAME, bytes.bytes, bytes.size));
        else
            at = tlv_write(at, rows[which].type, bytes.bytes, bytes.size);
    }
    return nfd_wrap(NFD_CONTROL_PARAMETERS, out, at);
}
