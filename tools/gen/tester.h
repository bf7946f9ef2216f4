/* The channels of one generator, a consumer's, a producer's or both, and how it waits on them. A
 * process can open a tester with DPDK ports only once. */
#pragma once

#include "common/config/schema.h"
#include "dataplane/dpdk/hugepages.h"
#include "tools/gen/channel.h"

#define TESTER_REMOTE "udp://127.0.0.1:6363"
#define TESTER_LISTEN "udp://127.0.0.1:6364"

enum tester_side { CONSUMER, PRODUCER, SIDE_COUNT };

struct tester_options {
    struct channel_options sides[SIDE_COUNT];
    bool wanted[SIDE_COUNT];
    uint64_t mtu;      /* of both sides; 0 for each one's own */
    struct list cores; /* of uint64_t: the caller's, then one for a thread of the producer's */
    enum hugepage_mode hugepages;
    struct list eal_args; /* of const char * */
};

struct tester {
    struct channel *channels[SIDE_COUNT]; /* NULL where not wanted */
    struct address remote;
    int producer_core; /* -1 where the producer shares the caller's thread */
    bool pinned, uses_dpdk;
};

/* Pins the caller, and waits up to 10 s for links to come up. Close it even if this fails. */
bool tester_open(struct tester *tester, const struct tester_options *options, struct error *error);
void tester_close(struct tester *tester);

/* What a thread does when its channels, of which either may be NULL, have been silent for `idle`:
 * returns after `most` at the latest. Sockets sleep; ports spin, and unless pinned give way. */
void tester_wait(const struct tester *tester, struct channel *first, struct channel *second,
                 uint64_t idle, uint64_t most);

/* Fills the error for a consumer that got no Data, with the likely cause. Always false. */
bool tester_explain_silence(const struct tester *tester, bool no_route, struct error *error);

/* Tells on stderr where the producer listens, and the commands that route a prefix to it. */
void tester_announce(const struct tester *tester, struct name prefix);
