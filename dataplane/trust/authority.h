/* Who may draw which prefixes to itself: a list of rules, each a prefix and perhaps a trust anchor.
 *
 * Under an anchor, a signature counts if a chain of certificates leads from its key to the anchor,
 * each in date, and each issued by a key whose identity is a prefix of its subject's. For one
 * thread. */
#pragma once

#include "common/config/schema.h"
#include "dataplane/trust/certificate.h"

enum {
    AUTHORITY_RULE_LIMIT = 1024,
    CHAIN_LIMIT = 8, /* certificates below the anchor */
};

struct authority_rule_config {
    const struct node *origin;
    struct name prefix;
    const char *anchor; /* a path, or NULL for a rule that admits anyone */
};

extern const struct field authority_rule_fields[];

struct authority;

/* Copies a list of struct authority_rule_config, and loads its anchors. Errors name the setting at
 * fault. */
struct authority *authority_create(const struct list *rows, struct error *error);
void authority_destroy(struct authority *authority);

bool authority_has_rules(const struct authority *authority);

/* Whether some rule is for this prefix, or a shorter one. */
bool authority_covers(const struct authority *authority, struct name prefix);

struct claim {
    struct name prefix;
    const struct signature *signature;     /* NULL if there is none */
    const struct certificate_set *fetched; /* certificates that were asked for on its behalf */
    uint64_t wall;                         /* the time since 1970 */
};

enum ruling {
    RULING_OPEN,      /* a rule without an anchor covers the prefix */
    RULING_CERTIFIED, /* `name` is the key that signed */
    RULING_PENDING,   /* ask again with the certificate whose name starts with `name` */
    RULING_UNCOVERED,
    RULING_FORGED,
};

/* *name lasts as long as the claim, or until the next call. The last two rulings set *error. The
 * authority remembers the certificates of a chain that held, so that they are fetched only once. */
enum ruling authority_judge(struct authority *authority, const struct claim *claim,
                            struct name *name, struct error *error);
