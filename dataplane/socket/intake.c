#include "dataplane/socket/intake.h"

/* A source may hold this part of what is free. Listeners are shared by many faces, and lose what
 * they cannot pass on, so they get more. */
enum { LISTENER_PART = 1, OTHER_PART = 4 };

enum { LEAST_READ = 16 }; /* fewer are not worth a system call, while the worker has others */

/* Under load, waking for every few datagrams costs more than handling them, here and in the
 * senders. So from CROWD datagrams in a CROWD_PERIOD on, the thread does not sleep, and reads its
 * sockets once in GATHER_TIME unless they hold whole bursts. */
#define CROWD_PERIOD MILLISECOND
#define GATHER_TIME (30 * MICROSECOND)
enum { CROWD = 48 };

static void settle(struct intake *intake)
{
    uint32_t taken = intake->passed - rte_ring_count(intake->plane->from_sockets);
    for (; intake->taken != taken; intake->taken++)
        intake->held[intake->sources[intake->taken % SOCKET_RING_SIZE]]--;
}

bool intake_answers_wait(const struct intake *intake)
{
    const struct plane *plane = intake->plane;
    size_t waiting = 0;
    for (uint32_t worker = 0; worker < plane->worker_count; worker++)
        waiting += rte_ring_count(plane->to_sockets[worker]);
    return waiting >= plane->outward_limit / 4;
}

unsigned intake_room(struct intake *intake, uint32_t source)
{
    settle(intake);
    unsigned held = intake->held[source];
    unsigned free = intake->plane->inward_limit - (intake->passed - intake->taken);
    unsigned part = source < SOURCE_FIRST_CONNECTED ? LISTENER_PART : OTHER_PART;
    if (!held)
        return MIN((free + part) / (part + 1), ENGINE_BURST);
    if (free < part * held + (part + 1) * LEAST_READ)
        return 0;
    if (source >= SOURCE_FIRST_CONNECTED && intake_answers_wait(intake))
        return 0;
    return MIN((free - part * held) / (part + 1), ENGINE_BURST);
}

void intake_pass(struct intake *intake, uint32_t source, const struct datagram *datagrams,
                 unsigned count)
{
    if (!count)
        return;
    for (unsigned i = 0; i < count; i++)
        intake->sources[intake->passed++ % SOCKET_RING_SIZE] = (uint8_t)source;
    intake->held[source] += count;
    rte_ring_sp_enqueue_bulk_elem(intake->plane->from_sockets, datagrams, sizeof *datagrams, count,
                                  NULL);
    doorbell_ring(&intake->plane->worker_bells[0]);
}

void intake_note_read(struct intake *intake, int count, uint64_t now)
{
    if (now >= intake->period_end) {
        intake->period_end = now + CROWD_PERIOD;
        intake->period_datagrams = 0;
    }
    if ((intake->period_datagrams += (uint64_t)MAX(count, 0)) >= CROWD)
        intake->crowded_until = now + CROWD_PERIOD;
    intake->gather_until =
        now < intake->crowded_until && count < ENGINE_BURST ? now + GATHER_TIME : 0;
}
