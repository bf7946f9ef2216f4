/* The ValidityPeriod of a certificate or a prefix announcement. */
#pragma once

#include "ndn/tlv.h"

/* In seconds since 1970. Both ends are included. */
struct validity {
    int64_t not_before, not_after;
};

#define ALWAYS_VALID ((struct validity){INT64_MIN, INT64_MAX})

/* Reads the element's value; false if it is ill-formed. */
bool validity_read(struct cursor value, struct validity *validity);

/* `wall` is the time since 1970 in nanoseconds. */
static inline bool validity_holds(struct validity validity, uint64_t wall)
{
    int64_t now = (int64_t)(wall / SECOND);
    return validity.not_before <= now && now <= validity.not_after;
}
