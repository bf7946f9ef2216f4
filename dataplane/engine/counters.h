/* What engines count. The lists are the one source of the names in `cairn status`. */
#pragma once

#include "dataplane/face/traffic.h"
#include "ndn/drops.h"

// clang-format off
/* (section, name) */
#define ENGINE_COUNTERS(X) \
    X(cache, hits) X(cache, misses) X(cache, entries) X(cache, bytes) X(cache, evictions) \
    X(cache, placed)         /* entries that stay because the controller placed them */ \
    X(cache, pinned_entries) X(cache, pinned_bytes) \
    X(cache, pins_refused)   /* packets under a pin that were not pinned, for lack of room */ \
    X(cache, unsorted_misses) /* CanBePrefix misses that could not wait for sorted names */ \
    X(pit, entries) X(pit, places) \
    X(pit, aggregated)       /* Interests that joined one already upstream */ \
    X(pit, retransmitted)    /* Interests sent upstream again */ \
    X(pit, rerouted)         /* sent to another next hop after a Nack or a face's failure */ \
    X(pit, expired)          /* entries that ran out unanswered */ \
    X(pit, abandoned)        /* entries whose downstream faces all ended */ \
    X(pit, pushed_out)       /* Interests that gave their places to another's; Nack Congestion */ \
    X(pit, nonces_forgotten) /* dead nonces pushed out before their 6 s */ \
    X(trust, unasked)        /* Data not cached, since its face was not asked for it */ \
    X(trust, verified) X(trust, failed) \
    X(trust, unchecked)      /* Data not cached, since too much waited to be verified */ \
    X(link, fragments_in) X(link, idle_in) \
    X(link, acks_out) X(link, congestion_marks) \
    X(link, repeats) X(link, given_up) X(link, duplicates) X(link, unacked_bytes) \
    X(link, unprotected)     /* packets sent without reliability, since a share was full */ \
    X(link, handed_off)      /* packets passed to the worker that owns their name */ \
    X(greedy, lookups)       /* of next hops, for names under the greedy prefix */ \
    X(greedy, computed)      /* lookups that had to compute distances */ \
    X(greedy, to_producer)   /* lookups that met a mobile producer's route */ \
    X(cooperation, detours)         /* probes that this router started */ \
    X(cooperation, detour_hits)     /* those that brought the Data */ \
    X(cooperation, false_hits)      /* those that a Nack ended */ \
    X(cooperation, detour_timeouts) /* those that timed out */ \
    X(cooperation, pulled_down)     /* copies given up to a cache below */ \
    X(cooperation, pushed_back)     /* evicted Data offered to the router above */ \
    X(cooperation, push_backs_kept) X(cooperation, push_backs_cut) \
    X(cooperation, control_bytes_in) X(cooperation, control_bytes_out) /* of digest messages */

/* (name, meaning): what engines count of the disk; dataplane/disk/disk.h has the rest. */
#define ENGINE_DISK_COUNTERS(X) \
    X(hits, "Interests that the disk answered.") \
    X(late, "Interests that gave up waiting for the disk, and went upstream.") \
    X(bypassed, "Interests that did not wait, since the disk was slow or too many waited.") \
    X(unsent, "Packets that found the ring to the disk's thread full.")
// clang-format on

#define ENGINE_FIELD(section, name) uint64_t section##_##name;
#define ENGINE_DISK_FIELD(name, meaning) uint64_t name;

struct counters {
    struct traffic traffic;
    ENGINE_COUNTERS(ENGINE_FIELD)
    struct {
        ENGINE_DISK_COUNTERS(ENGINE_DISK_FIELD)
    } disk;
    struct drop_counts drops;
};
