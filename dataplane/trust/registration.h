/* The `registration` section of a configuration: the prefixes that a router takes from other hosts,
 * and those that it registers elsewhere. */
#pragma once

#include "dataplane/trust/authority.h"

enum { PROPAGATION_LIMIT = 256 };

struct propagation_config {
    const struct node *origin;
    struct name prefix;
    const char *key, *certificate; /* paths; both NULL to sign with a digest */
};

struct registration_settings {
    const struct node *origin;
    struct list accept, announcements; /* of struct authority_rule_config */
    struct list propagate;             /* of struct propagation_config */
    uint64_t propagate_cost, propagate_refresh;
    bool nlsr;
};

extern const struct field registration_fields[];

/* The rules that a reload can replace. A zeroed struct may be freed. */
struct registration_rules {
    struct authority *accept, *announcements;
};

/* Free the rules even if this fails. */
bool registration_rules_load(struct registration_rules *rules,
                             const struct registration_settings *settings, struct error *error);
void registration_rules_free(struct registration_rules *rules);

/* What signs the commands for one row of `propagate`. Both are NULL for a digest. */
struct signer {
    EVP_PKEY *key;
    struct certificate *certificate;
};

/* Free the signer even if this fails. */
bool signer_load(struct signer *signer, const struct propagation_config *row, struct error *error);
void signer_free(struct signer *signer);
