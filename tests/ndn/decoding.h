/* Decodes a copy of exactly a frame's size, so that a sanitizer sees any read past it. */
#pragma once

#include <stdlib.h>

#include "ndn/packet.h"
#include "tests/support/suite.h"

/* The packet lasts until the next call. */
static inline enum drop decode_copy(const void *frame, size_t size, unsigned flags,
                                    struct packet *packet)
{
    static uint8_t *copy;
    uint8_t *bytes = malloc(MAX(size, 1));
    require(bytes);
    memcpy(bytes, frame, size);
    free(copy);
    memset(packet, 0xa5, sizeof *packet);
    packet->wire = copy = bytes;
    packet->size = (uint16_t)size;
    return packet_decode(packet, flags);
}
