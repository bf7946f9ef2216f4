/* Keeps a set of prefixes registered at one destination, which is NLSR or a gateway, with NFD's
 * commands rib/register and rib/unregister. It repeats a command until it succeeds, and registers
 * everything again when the way to the destination changes. For the control thread. */
#pragma once

#include "dataplane/mgmt/nfd/nfd.h"

enum { ADVERTISER_WINDOW_LIMIT = 16 };

struct advertiser_options {
    const char *title;       /* of the destination, for the log */
    struct name destination; /* the prefix of its commands; borrowed */
    bool is_local;           /* only a local face can lead to it */
    bool has_cost;
    uint32_t cost;
    uint64_t refresh; /* between registrations of one prefix */
    uint64_t lease;   /* the ExpirationPeriod of each registration, or 0 */
    unsigned window;  /* commands that may await an answer at once */
};

struct advertiser;

/* The other calls but advertiser_count accept NULL for an advertiser, and do nothing. */
struct advertiser *advertiser_create(struct nfd *nfd, const struct advertiser_options *options,
                                     struct error *error);
void advertiser_destroy(struct advertiser *advertiser);

/* Adds 1 or -1 to the routes that need a prefix to be registered. It sends nothing, so it may be
 * called while the RIB changes. `signer` is borrowed, and NULL signs with a digest. */
void advertiser_count(struct advertiser *advertiser, struct name prefix,
                      const struct signer *signer, int change);

/* Sends the commands that are due. */
void advertiser_tend(struct advertiser *advertiser, uint64_t now);

/* Takes Data or a Nack that came to the router's own face, if it answers a command. */
void advertiser_receive(struct advertiser *advertiser, const struct packet *answer, uint64_t now);

struct advertiser_counts {
    uint64_t registered; /* prefixes whose last registration succeeded */
    uint64_t failures;   /* of commands */
};

struct advertiser_counts advertiser_counts(const struct advertiser *advertiser);
