/* The sending half of NDNLPv2 reliability: numbers frames, keeps them until they are acknowledged,
 * and says which to repeat. docs/reference/reliability.md has the rules.
 *
 * Each worker has its own, for the frames that it sent, and a TxSequence names its worker. It sends
 * nothing itself, reads no clock, and allocates nothing after reliability_init. Its memory is not
 * touched until a face uses it. */
#pragma once

#include "dataplane/face/face_slots.h"
#include "lookup/index/slab.h"

enum {
    REPEAT_LIMIT = 3,
    LOSS_THRESHOLD = 3, /* a frame is lost once this many later ones are acknowledged */
};

/* The memory is divided among three kinds of face, so that none can take another's. */
enum unacked_account {
    ACCOUNT_CHOSEN,   /* the operator or an application turned reliability on */
    ACCOUNT_PROVEN,   /* the remote turned it on, and sends Acks */
    ACCOUNT_UNPROVEN, /* it has sent none, so its address may be forged */
    UNACKED_ACCOUNTS,
};

struct reliability_options {
    const struct face_slots *faces;
    uint32_t worker;
    uint32_t memory;     /* bytes for frames; with 0 there is never room */
    uint64_t secrets[2]; /* keep a remote from guessing the numbers of another face */
};

struct reliability {
    struct reliability_options options;
    struct sender **timers; /* a heap of the senders that keep frames */
    uint32_t timer_count;
    uint32_t face_changes_seen;
    struct sender *senders; /* by face slot */
    uint32_t *by_number;    /* a frame's reference in the slab, by a TxSequence's count, masked */
    uint32_t number_mask;
    uint64_t count; /* of the last TxSequence */
    uint32_t room[UNACKED_ACCOUNTS];
    uint64_t repeats, given_up, unacked_bytes; /* any thread may read them */
    struct slab slab;
};

/* `regions` should take memory only when it is touched. False when out of memory. */
bool reliability_init(struct reliability *reliability, const struct reliability_options *options,
                      struct regions *regions);

/* Whether a face's share has room for `frames` frames of `bytes` in all. */
bool reliability_has_room(struct reliability *reliability, const struct face *face, size_t frames,
                          size_t bytes);

/* A frame, and where the eight bytes of its TxSequence lie. */
struct numbered_frame {
    uint8_t *bytes;
    size_t size, number_at;
};

/* Writes the TxSequence of a frame that is about to leave, and keeps a copy. Ask
 * reliability_has_room first. False if there is no memory for the copy after all. */
bool reliability_keep(struct reliability *reliability, const struct face *face,
                      struct numbered_frame frame, uint64_t now);

static inline uint32_t reliability_worker_of(uint64_t tx_sequence)
{
    return (uint32_t)(tx_sequence >> 56);
}

/* Takes an Ack. It ignores one that is not for a frame that this worker keeps for this face. */
void reliability_acknowledge(struct reliability *reliability, const struct face *face,
                             uint64_t tx_sequence, uint64_t now);

/* Makes the frames of faces that have ended or gone down due now. It is quick if none has. */
void reliability_follow_faces(struct reliability *reliability);

/* When reliability_take_due next has work; else UINT64_MAX. */
uint64_t reliability_next_timeout(const struct reliability *reliability);

/* Deals with one frame that is due, of which there must be one. Returns the face to repeat it on,
 * or NULL if it was given up. *frame has a new TxSequence, and lasts until the next call. */
const struct face *reliability_take_due(struct reliability *reliability, struct cursor *frame,
                                        uint64_t now);
