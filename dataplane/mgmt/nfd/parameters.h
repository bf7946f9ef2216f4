/* The element types of NFD's management protocol, and its ControlParameters. */
#pragma once

#include "ndn/name.h"

enum nfd_type {
    NFD_CONTROL_RESPONSE = 101,
    NFD_STATUS_CODE = 102,
    NFD_STATUS_TEXT = 103,
    NFD_CONTROL_PARAMETERS = 104,
    NFD_FACE_ID = 105,
    NFD_COST = 106,
    NFD_STRATEGY = 107,
    NFD_FLAGS = 108,
    NFD_EXPIRATION = 109,
    NFD_ORIGIN = 111,
    NFD_MASK = 112,
    NFD_URI = 114,
    NFD_CAPACITY = 131,
    NFD_COUNT = 132,

    NFD_ENTRY = 128, /* a row of most datasets */
    NFD_ITEM = 129,  /* a next hop or a route within such a row */

    NFD_LOCAL_URI = 129,
    NFD_CHANNEL = 130,
    NFD_URI_SCHEME = 131,
    NFD_SCOPE = 132,
    NFD_PERSISTENCY = 133,
    NFD_LINK_TYPE = 134,
    NFD_MARKING_INTERVAL = 135,
    NFD_MARKING_THRESHOLD = 136,
    NFD_MTU = 137,
    NFD_FACE_FILTER = 150,
    NFD_FACE_EVENT = 192,
    NFD_FACE_EVENT_KIND = 193,

    NFD_VERSION = 128,
    NFD_START_TIME = 129,
    NFD_CURRENT_TIME = 130,
    NFD_NAME_TREE_ENTRIES = 131,
    NFD_FIB_ENTRIES = 132,
    NFD_PIT_ENTRIES = 133,
    NFD_MEASUREMENTS = 134,
    NFD_CS_ENTRIES = 135,
    NFD_HITS = 129,
    NFD_MISSES = 130,
    NFD_INTERESTS_IN = 144,
    NFD_DATA_IN = 145,
    NFD_INTERESTS_OUT = 146,
    NFD_DATA_OUT = 147,
    NFD_BYTES_IN = 148,
    NFD_BYTES_OUT = 149,
    NFD_NACKS_IN = 151,
    NFD_NACKS_OUT = 152,
    NFD_SATISFIED = 153,
    NFD_UNSATISFIED = 154,
};

/* In the order of the protocol's specification, which python-ndn insists on. */
enum parameter {
    PARAMETER_NAME,
    PARAMETER_FACE_ID,
    PARAMETER_URI,
    PARAMETER_LOCAL_URI,
    PARAMETER_ORIGIN,
    PARAMETER_COST,
    PARAMETER_CAPACITY,
    PARAMETER_COUNT,
    PARAMETER_MARKING_INTERVAL,
    PARAMETER_MARKING_THRESHOLD,
    PARAMETER_MTU,
    PARAMETER_FLAGS,
    PARAMETER_MASK,
    PARAMETER_STRATEGY,
    PARAMETER_EXPIRATION,
    PARAMETER_PERSISTENCY,
    PARAMETER_KINDS,
};

#define PARAMETER_BIT(name) (1U << PARAMETER_##name)

/* Names and texts borrow their bytes. What is absent is zero. */
struct parameters {
    uint32_t present; /* a bit for each enum parameter */
    uint64_t number[PARAMETER_KINDS];
    struct name bytes[PARAMETER_KINDS];
};

const char *parameter_name(enum parameter which);

/* Reads one whole ControlParameters element; false if it is ill-formed. */
bool parameters_decode(struct cursor wire, struct parameters *parameters);

/* Writes a ControlParameters element and returns its end. It takes at most 256 bytes more than its
 * names and texts. */
uint8_t *parameters_encode(uint8_t *out, const struct parameters *parameters);

static inline bool parameters_have(const struct parameters *parameters, enum parameter which)
{
    return parameters->present >> which & 1;
}

static inline void parameters_set(struct parameters *parameters, enum parameter which,
                                  uint64_t number)
{
    parameters->present |= 1U << which;
    parameters->number[which] = number;
}

static inline void parameters_set_bytes(struct parameters *parameters, enum parameter which,
                                        const void *bytes, size_t size)
{
    parameters->present |= 1U << which;
    parameters->bytes[which] = (struct name){bytes, size};
}

/* Wraps the bytes from `start` to `end` in a TLV element, in place, and returns its end. There must
 * be room after `end` for the type and length to be added. */
uint8_t *nfd_wrap(uint32_t type, uint8_t *start, const uint8_t *end);
