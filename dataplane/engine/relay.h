/* Relays packets to workers that do not own their name. CanBePrefix needs this: the Interest and
 * its Data have different names, and so belong to different workers.
 *
 * A relayed packet is a copy, with a note after its last byte that says what has been found so far.
 * It is not counted as traffic again. Internal to the engine. */
#pragma once

#include "ndn/packet.h"

struct engine;

/* What the worker that gets the packet is to do. */
enum relay {
    RELAY_NONE,

    /* Interests; see prefix_search.c. */
    RELAY_SEARCH, /* look for a better match in this shard of the store */
    RELAY_HIT,    /* answer: this shard had the best */
    RELAY_MISS,   /* at the name's own worker: no shard had any */

    /* Data; see prefix_askers.c and data.c. */
    RELAY_FIND_ASKER, /* look for an Interest that waits for a prefix of the name */
    RELAY_SOLICITED,  /* at the name's own worker: an Interest waits */
    RELAY_DELIVER,    /* answer the Interests that wait here */

    RELAY_ANNOUNCEMENT, /* Data; see discovery.c */
};

/* The most that a note on this packet can hold: over 400 bytes. */
static inline size_t relay_note_room(const struct packet *packet)
{
    return FRAME_SIZE_LIMIT - sizeof(uint16_t) - packet->size;
}

/* Returns a copy of a packet with a note appended. The copy is valid until the next call. */
struct packet relay_wrap(struct engine *engine, const struct packet *packet, enum relay task,
                         const void *note, size_t note_size);

/* Moves a relayed packet's note into *note, and returns the note's size. */
size_t relay_unwrap(struct packet *packet, void *note);

/* Passes a wrapped packet to another worker. While that has no room, the packet waits here. */
void relay_send(struct engine *engine, uint32_t worker, struct packet wrapped);

/* Passes on the packets that wait, for as long as there is room. */
void relay_advance(struct engine *engine);

/* Takes the lowest out of a set of workers, which has a bit for each and is not empty. */
static inline uint32_t relay_take_worker(uint64_t *workers)
{
    uint32_t worker = (uint32_t)__builtin_ctzll(*workers);
    *workers &= *workers - 1;
    return worker;
}
