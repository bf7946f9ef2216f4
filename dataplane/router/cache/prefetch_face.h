/* The face through which the router prefetches. Workers leave what they send to it in the face
 * itself, where the control thread looks for it. */
#pragma once

#include "dataplane/router/cache/internal.h"
#include "dataplane/router/internal_face.h"
#include "ndn/segments.h"

enum { PREFETCH_SLOTS = 1024 };

enum prefetch_outcome { PREFETCH_SILENCE, PREFETCH_DATA, PREFETCH_CONGESTION, PREFETCH_REFUSAL };

/* What came for a segment. It is read and written whole. */
struct prefetch_answer {
    _Alignas(8) uint32_t segment; /* its low bits */
    uint16_t size;
    uint8_t outcome;
    bool marked; /* with a CongestionMark */
};

struct prefetch_face {
    struct internal_face internal;
    struct name_buffer name; /* a prefix while it discovers, and else an object */
    bool discovers;

    /* Workers write the rest. */
    struct prefetch_answer answers[PREFETCH_SLOTS]; /* by segment */
    uint64_t segments;                              /* from a FinalBlockId, or 0 */
    uint32_t refusals;                              /* Nacks, while it discovers */
    bool claimed, told;                             /* `object` is being written, and has been */
    bool is_segmented;                              /* else `object` names one packet */
    uint16_t told_size;                             /* of that packet */
    struct name_buffer object;
};

enum prefetch_purpose { PREFETCH_DISCOVERS, PREFETCH_FETCHES };

/* Adds the face, and has the engines cache all Data under its name. Returns its id, or 0. */
uint32_t prefetch_face_open(struct router *router, const struct name_buffer *name,
                            enum prefetch_purpose purpose, struct error *error);
void prefetch_face_close(struct router *router, uint32_t id);

/* Fails if the face has been removed. It lasts until the control thread pauses. */
struct prefetch_face *prefetch_face_get(struct router *router, uint32_t id, struct error *error);

/* Interests on their way from the face. Start it as zeros, with the first two fields. */
struct prefetch_burst {
    struct router *router;
    uint32_t face;
    size_t count;
    struct packet packets[ENGINE_BURST];
    uint8_t wires[ENGINE_BURST][sizeof(struct name_buffer) + 32];
};

/* prefetch_burst_add sends the burst when it is full, and prefetch_burst_send whatever it has. */
void prefetch_burst_add(struct prefetch_burst *burst, struct name name, uint8_t selectors,
                        uint64_t lifetime);
void prefetch_burst_send(struct prefetch_burst *burst);
