/* Prefix announcements, as NFD defines them: Data named PREFIX/32=PA/VERSION/SEGMENT, by which a
 * producer says that it serves the prefix. Nothing here allocates, or checks a signature. */
#pragma once

#include "ndn/packet.h"
#include "ndn/validity.h"

struct announcement {
    struct name prefix;     /* within the packet */
    uint64_t expiration_ms; /* how long a route that is made from it lasts */
    struct validity validity;
};

/* False if a decoded packet is not a well-formed announcement. */
bool announcement_read(const struct packet *data, struct announcement *announcement);

/* Writes an announcement with a digest for its signature. Returns its size, or 0 if that would
 * exceed ANNOUNCEMENT_SIZE_LIMIT. */
size_t announcement_encode(uint8_t out[ANNOUNCEMENT_SIZE_LIMIT], struct name prefix,
                           uint64_t version, uint64_t expiration_ms);
