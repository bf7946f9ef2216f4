#include "dataplane/face/reliability.h"

#include <sys/queue.h>

#include "common/heap.h"
#include "common/random.h"
#include "dataplane/face/round_trip.h"

enum {
    FRAME_CHARGE = 256, /* on top of its bytes: its record, and its places in `by_number` */
    CREDIT_LIMIT = 1024,
};

#define PATIENCE_LASTS (10 * SECOND) /* after the last frame that was overtaken and yet arrived */

/* Below its worker, a TxSequence is the worker's count of frames plus the face's secret offset. */
#define COUNT_MASK ((UINT64_C(1) << 56) - 1)

struct attempt {
    uint64_t count; /* 0 for none */
    uint64_t sent_at;
};

struct kept_frame {
    TAILQ_ENTRY(kept_frame) order;
    /* An Ack that was only late still ends the frame, and tells how long the round trip is now. */
    struct attempt latest, previous;
    uint32_t face;
    uint16_t size, number_at;
    uint8_t repeats;
    uint8_t account;
    uint8_t bytes[];
};

_Static_assert(sizeof(struct kept_frame) + FRAME_SIZE_LIMIT <= SLAB_OBJECT_LIMIT, "a frame fits");

/* What one worker knows of one face. */
struct sender {
    TAILQ_HEAD(, kept_frame) frames; /* in the order of their latest attempts */
    uint32_t face;
    uint32_t charge;   /* of its frames; it is among the timers unless this is 0 */
    uint32_t timer_at; /* its index there */
    uint32_t credit;   /* the repeats that its Acks have earned */
    uint32_t backoff;  /* doublings of the wait, since the last Ack */
    uint64_t offset;
    uint64_t due;
    uint64_t acknowledged_at;
    uint64_t patience, reordered_at;  /* with an overtaken frame, on a link that reorders */
    uint64_t highest[LOSS_THRESHOLD]; /* the highest counts that were acknowledged, descending */
    struct round_trip round_trip;
};

bool reliability_init(struct reliability *reliability, const struct reliability_options *options,
                      struct regions *regions)
{
    uint32_t memory = options->memory;
    *reliability = (struct reliability){.options = *options,
                                        .room = {[ACCOUNT_CHOSEN] = memory / 2,
                                                 [ACCOUNT_PROVEN] = memory / 16 * 7,
                                                 [ACCOUNT_UNPROVEN] = memory / 16}};
    if (!memory)
        return true;
    /* A frame has two numbers at the most, so half of the places are always free. */
    size_t frames = memory / FRAME_CHARGE, places = power_of_two_above(4 * frames);
    size_t slots = options->faces->mask + 1UL;
    reliability->number_mask = (uint32_t)places - 1;
    reliability->by_number = regions_reserve(regions, places * sizeof *reliability->by_number);
    reliability->senders = regions_reserve(regions, slots * sizeof(struct sender));
    reliability->timers = (struct sender **)regions_reserve(regions, slots * sizeof(void *));
    return reliability->by_number && reliability->senders && reliability->timers &&
           slab_init(&reliability->slab, frames, memory, regions);
}

/* ---- Timers ---- */

static bool is_due_before(const void *a, const void *b)
{
    return (*(struct sender *const *)a)->due < (*(struct sender *const *)b)->due;
}

static void note_timer_place(const void *item, size_t to)
{
    (*(struct sender *const *)item)->timer_at = (uint32_t)to;
}

static const struct heap_order timer_order = {
    .item_size = sizeof(void *), .before = is_due_before, .moved = note_timer_place};

/* Puts a sender in the empty slot `at` of the heap, or wherever it then belongs. */
static void place_timer(struct reliability *reliability, struct sender *sender, size_t at)
{
    void *timers = (void *)reliability->timers;
    at = heap_make_way(timer_order, timers, reliability->timer_count, at, (void *)&sender);
    heap_rise(timer_order, timers, at, (void *)&sender);
}

static void stop_timer(struct reliability *reliability, const struct sender *sender)
{
    struct sender *last = reliability->timers[--reliability->timer_count];
    if (last != sender)
        place_timer(reliability, last, sender->timer_at);
}

/* A remote that turned reliability on by itself must earn its repeats. Otherwise a forged source
 * address would get its victim four copies of everything. */
static bool may_repeat(const struct sender *sender, const struct face *face)
{
    return sender->credit || !face_follows_remote(face);
}

static bool is_overtaken(const struct sender *sender, const struct kept_frame *frame)
{
    return frame->latest.count < sender->highest[LOSS_THRESHOLD - 1];
}

static uint64_t first_frame_due(const struct sender *sender, const struct face *face)
{
    const struct kept_frame *first = TAILQ_FIRST(&sender->frames);
    uint64_t since = first->latest.sent_at;
    if (!may_repeat(sender, face))
        return since + ROUND_TRIP_LONGEST_WAIT;
    if (is_overtaken(sender, first))
        return since + MIN(sender->patience, round_trip_wait(&sender->round_trip, 0));
    /* While Acks come for earlier frames only, this one is just further back in some queue. */
    if (first->latest.count > sender->highest[0])
        since = MAX(since, sender->acknowledged_at);
    return since + round_trip_wait(&sender->round_trip, sender->backoff);
}

static void reset_timer(struct reliability *reliability, struct sender *sender,
                        const struct face *face)
{
    if (!sender->charge)
        return;
    sender->due = first_frame_due(sender, face);
    place_timer(reliability, sender, sender->timer_at);
}

uint64_t reliability_next_timeout(const struct reliability *reliability)
{
    return reliability->timer_count ? reliability->timers[0]->due : UINT64_MAX;
}

/* ---- Frames ---- */

static uint32_t *place_of(const struct reliability *reliability, uint64_t count)
{
    return &reliability->by_number[count & reliability->number_mask];
}

static void forget_attempt(struct reliability *reliability, struct attempt attempt)
{
    if (attempt.count)
        *place_of(reliability, attempt.count) = 0;
}

/* Skips a count whose place an old frame still has. */
static uint64_t next_count(struct reliability *reliability)
{
    do
        reliability->count++;
    while (*place_of(reliability, reliability->count));
    return reliability->count;
}

static void write_number(const struct reliability *reliability, const struct sender *sender,
                         uint64_t count, uint8_t *out)
{
    out = tlv_write_fixed(out, reliability->options.worker, 1);
    tlv_write_fixed(out, count + sender->offset, 7);
}

static void begin_attempt(struct reliability *reliability, struct sender *sender,
                          struct kept_frame *frame, struct attempt attempt)
{
    forget_attempt(reliability, frame->previous);
    frame->previous = frame->latest;
    frame->latest = attempt;
    *place_of(reliability, attempt.count) = slab_ref(&reliability->slab, frame);
    TAILQ_INSERT_TAIL(&sender->frames, frame, order);
}

static void release(struct reliability *reliability, struct sender *sender,
                    struct kept_frame *frame)
{
    uint32_t charge = frame->size + FRAME_CHARGE;
    forget_attempt(reliability, frame->latest);
    forget_attempt(reliability, frame->previous);
    TAILQ_REMOVE(&sender->frames, frame, order);
    reliability->room[frame->account] += charge;
    COUNTER_ADD(reliability->unacked_bytes, -(uint64_t)charge);
    slab_free(&reliability->slab, slab_ref(&reliability->slab, frame));
    sender->charge -= charge;
    if (!sender->charge)
        stop_timer(reliability, sender);
}

static void give_up_first(struct reliability *reliability, struct sender *sender)
{
    COUNTER_ADD(reliability->given_up, 1);
    release(reliability, sender, TAILQ_FIRST(&sender->frames));
}

static void give_up_all(struct reliability *reliability, struct sender *sender)
{
    while (sender->charge)
        give_up_first(reliability, sender);
}

/* ---- Faces ---- */

static struct sender *slot_of(const struct reliability *reliability, const struct face *face)
{
    return &reliability->senders[face->id & reliability->options.faces->mask];
}

static struct sender *open_sender(struct reliability *reliability, const struct face *face)
{
    struct sender *sender = slot_of(reliability, face);
    if (sender->face == face->id)
        return sender;
    give_up_all(reliability, sender); /* the slot's last face has ended */
    const uint64_t *secrets = reliability->options.secrets;
    *sender = (struct sender){.face = face->id,
                              .offset = random_mix(random_mix(secrets[0] ^ face->id) + secrets[1])};
    TAILQ_INIT(&sender->frames);
    return sender;
}

/* NULL once the face has ended, has gone down, or has had reliability turned off. */
static struct face *face_in_use(const struct reliability *reliability, const struct sender *sender)
{
    struct face *face = face_slots_get(reliability->options.faces, sender->face);
    return face && READ_ONCE(face->state) != FACE_DOWN && face_is_reliable(face) ? face : NULL;
}

/* Their timers only rise, so the loop meets every sender once. */
void reliability_follow_faces(struct reliability *reliability)
{
    uint32_t changes = READ_PUBLISHED(reliability->options.faces->changes);
    if (changes == reliability->face_changes_seen)
        return;
    reliability->face_changes_seen = changes;
    for (uint32_t at = 0; at < reliability->timer_count; at++) {
        struct sender *sender = reliability->timers[at];
        if (face_in_use(reliability, sender))
            continue;
        sender->due = 0;
        place_timer(reliability, sender, at);
    }
}

static enum unacked_account account_of(const struct sender *sender, const struct face *face)
{
    if (!face_follows_remote(face))
        return ACCOUNT_CHOSEN;
    return sender->credit ? ACCOUNT_PROVEN : ACCOUNT_UNPROVEN;
}

/* A face may hold as much as it leaves free, so one alone gets half of its account. */
bool reliability_has_room(struct reliability *reliability, const struct face *face, size_t frames,
                          size_t bytes)
{
    if (!reliability->options.memory)
        return false;
    const struct sender *sender = open_sender(reliability, face);
    size_t charge = bytes + frames * FRAME_CHARGE;
    return sender->charge + 2 * charge <= reliability->room[account_of(sender, face)];
}

bool reliability_keep(struct reliability *reliability, const struct face *face,
                      struct numbered_frame frame, uint64_t now)
{
    struct sender *sender = slot_of(reliability, face);
    uint64_t count = next_count(reliability);
    write_number(reliability, sender, count, frame.bytes + frame.number_at);
    /* The control thread may have moved the face to another account just now. */
    enum unacked_account account = account_of(sender, face);
    uint32_t charge = (uint32_t)frame.size + FRAME_CHARGE;
    if (charge > reliability->room[account])
        return false;
    uint32_t ref = slab_alloc(&reliability->slab, sizeof(struct kept_frame) + frame.size);
    if (!ref)
        return false;

    struct kept_frame *kept = slab_at(&reliability->slab, ref);
    *kept = (struct kept_frame){.face = face->id,
                                .size = (uint16_t)frame.size,
                                .number_at = (uint16_t)frame.number_at,
                                .account = account};
    memcpy(kept->bytes, frame.bytes, frame.size);
    begin_attempt(reliability, sender, kept, (struct attempt){.count = count, .sent_at = now});
    reliability->room[account] -= charge;
    COUNTER_ADD(reliability->unacked_bytes, charge);
    sender->charge += charge;
    if (sender->charge == charge) {
        sender->timer_at = reliability->timer_count++;
        reset_timer(reliability, sender, face);
    }
    return true;
}

/* ---- Acks and losses ---- */

static void note_highest(struct sender *sender, uint64_t count)
{
    for (size_t i = 0; i < LOSS_THRESHOLD; i++) {
        uint64_t lower = MIN(count, sender->highest[i]);
        sender->highest[i] = MAX(count, sender->highest[i]);
        count = lower;
    }
}

/* An Ack for an overtaken frame shows that the link reorders, as one does whose far end has several
 * queues. Overtaken frames then get twice as long as the slowest of them took. */
static void note_order(struct sender *sender, struct attempt arrived, uint64_t now)
{
    if (arrived.count < sender->highest[LOSS_THRESHOLD - 1]) {
        sender->patience = MAX(sender->patience, 2 * (now - arrived.sent_at));
        sender->reordered_at = now;
    } else if (now - sender->reordered_at > PATIENCE_LASTS) {
        sender->patience = 0;
    }
}

void reliability_acknowledge(struct reliability *reliability, const struct face *face,
                             uint64_t tx_sequence, uint64_t now)
{
    if (!reliability->timer_count)
        return;
    struct sender *sender = slot_of(reliability, face);
    uint64_t count = (tx_sequence - sender->offset) & COUNT_MASK;
    uint32_t ref = *place_of(reliability, count);
    if (!ref || !count)
        return;
    struct kept_frame *frame = slab_at(&reliability->slab, ref);
    struct attempt attempt = frame->latest.count == count ? frame->latest : frame->previous;
    if (frame->face != face->id || attempt.count != count)
        return;

    round_trip_add(&sender->round_trip, now - attempt.sent_at);
    note_order(sender, attempt, now);
    note_highest(sender, count);
    sender->acknowledged_at = now;
    sender->backoff = 0;
    sender->credit = MIN(sender->credit + REPEAT_LIMIT, CREDIT_LIMIT);
    release(reliability, sender, frame);
    reset_timer(reliability, sender, face);
}

/* After a timeout the wait doubles for all the face's frames, so only the first is repeated at
 * once. If the link was merely slow, that spares the others. */
static void repeat(struct reliability *reliability, struct sender *sender, struct kept_frame *frame,
                   uint64_t now)
{
    frame->repeats++;
    if (!is_overtaken(sender, frame))
        sender->backoff = MAX(sender->backoff, frame->repeats);
    sender->credit -= sender->credit > 0;
    COUNTER_ADD(reliability->repeats, 1);
    uint64_t count = next_count(reliability);
    write_number(reliability, sender, count, frame->bytes + frame->number_at);
    TAILQ_REMOVE(&sender->frames, frame, order);
    begin_attempt(reliability, sender, frame, (struct attempt){.count = count, .sent_at = now});
}

const struct face *reliability_take_due(struct reliability *reliability, struct cursor *frame,
                                        uint64_t now)
{
    struct sender *sender = reliability->timers[0];
    struct face *face = face_in_use(reliability, sender);
    if (!face) {
        give_up_first(reliability, sender);
        return NULL;
    }
    struct kept_frame *first = TAILQ_FIRST(&sender->frames);
    bool earned = may_repeat(sender, face);
    bool repeats = earned && first->repeats < REPEAT_LIMIT && first->size <= READ_ONCE(face->mtu);
    if (repeats) {
        repeat(reliability, sender, first, now);
        *frame = cursor_over(first->bytes, first->size);
    } else {
        give_up_first(reliability, sender);
    }
    /* The remote does not acknowledge. Its next TxSequence, if any, turns reliability on again. */
    if (!earned)
        face_set_flag(face, FACE_RELIABLE, false);
    reset_timer(reliability, sender, face);
    return repeats ? face : NULL;
}
