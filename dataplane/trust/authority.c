#include "dataplane/trust/authority.h"

#include <stdlib.h>

#include "dataplane/trust/key_file.h"
#include "ndn/name_uri.h"

enum { KNOWN_LIMIT = 1024 };

#define RULE(member) offsetof(struct authority_rule_config, member)
const struct field authority_rule_fields[] = {
    ORIGIN_FIELD(struct authority_rule_config),
    {"prefix", FIELD_PARSED, RULE(prefix), "a name prefix, such as /lab", .required = true,
     .parse = name_parse},
    {"anchor", FIELD_PATH, RULE(anchor),
     .help = "the NDN certificate that must vouch for the signer; without it, anyone may"},
    {0},
};

struct rule {
    struct name prefix;
    struct certificate *anchor; /* NULL admits anyone */
};

struct authority {
    struct arena prefixes;
    struct certificate_set known;
    size_t count;
    struct rule rules[];
};

/* An anchor within a prefix that is open to anyone would only seem to protect it. */
static bool check_use(const struct list *rows, const struct authority_rule_config *row,
                      struct error *error)
{
    const struct authority_rule_config *others = rows->items;
    char uri[NAME_URI_ROOM];
    for (size_t i = 0; row->anchor && i < rows->count; i++)
        if (!others[i].anchor && name_starts_with(row->prefix, others[i].prefix))
            return fail_at(row->origin, "anchor", error,
                           "it has no effect, since the row for %.200s admits anyone",
                           name_to_uri(others[i].prefix, uri));
    return true;
}

static bool add_rule(struct authority *authority, const struct authority_rule_config *row,
                     struct error *error)
{
    struct rule *rule = &authority->rules[authority->count++];
    const void *copy = arena_copy(&authority->prefixes, row->prefix.bytes, row->prefix.size);
    rule->prefix = (struct name){copy, row->prefix.size};
    if (!rule->prefix.bytes)
        return fail_memory(error);
    if (!row->anchor)
        return true;
    rule->anchor = key_file_read_certificate(row->anchor, error);
    return rule->anchor || node_blame(row->origin, "anchor", error);
}

struct authority *authority_create(const struct list *rows, struct error *error)
{
    const struct authority_rule_config *configs = rows->items;
    struct authority *authority =
        allocated(calloc(1, sizeof *authority + rows->count * sizeof(struct rule)), error);
    for (size_t i = 0; authority && i < rows->count; i++) {
        if (!check_use(rows, &configs[i], error) || !add_rule(authority, &configs[i], error)) {
            authority_destroy(authority);
            return NULL;
        }
    }
    return authority;
}

void authority_destroy(struct authority *authority)
{
    if (!authority)
        return;
    for (size_t i = 0; i < authority->count; i++)
        certificate_free(authority->rules[i].anchor);
    certificate_set_clear(&authority->known);
    arena_free(&authority->prefixes);
    free(authority);
}

bool authority_has_rules(const struct authority *authority)
{
    return authority->count;
}

/* A rule for the prefix. No rule with an anchor lies within one without, but it can lie around it.
 */
static const struct rule *most_open_rule(const struct authority *authority, struct name prefix)
{
    const struct rule *found = NULL;
    for (const struct rule *rule = authority->rules; rule < authority->rules + authority->count;
         rule++)
        if (name_starts_with(prefix, rule->prefix) && (!found || !rule->anchor))
            found = rule;
    return found;
}

bool authority_covers(const struct authority *authority, struct name prefix)
{
    return most_open_rule(authority, prefix);
}

/* Of the prefix's anchors, the one with this key; or else one whose identity could certify it. */
static const struct certificate *find_anchor(const struct authority *authority, struct name prefix,
                                             struct name key_name, struct name identity)
{
    const struct certificate *above = NULL;
    for (const struct rule *rule = authority->rules; rule < authority->rules + authority->count;
         rule++) {
        if (!name_starts_with(prefix, rule->prefix))
            continue;
        if (name_equal(key_name, rule->anchor->key_name))
            return rule->anchor;
        if (name_starts_with(identity, rule->anchor->identity))
            above = rule->anchor;
    }
    return above;
}

/* One that was remembered and has run out may have been renewed. */
static const struct certificate *find_certificate(const struct authority *authority,
                                                  const struct claim *claim, struct name locator)
{
    const struct certificate *fetched = certificate_set_find(claim->fetched, locator);
    const struct certificate *known = certificate_set_find(&authority->known, locator);
    return known && validity_holds(known->validity, claim->wall) ? known : fetched;
}

static enum ruling forged(const char *why, struct name name, struct error *error)
{
    char uri[NAME_URI_ROOM];
    error_set(error, ERROR_INPUT, "%.200s %s", name_to_uri(name, uri), why);
    return RULING_FORGED;
}

/* The certificates from the signer's up to the anchor, which is the last. */
struct chain {
    const struct certificate *links[CHAIN_LIMIT + 1];
    size_t length;
};

/* Follows the KeyLocators, and verifies no signature. RULING_CERTIFIED means that they lead to an
 * anchor. */
static enum ruling collect(const struct authority *authority, const struct claim *claim,
                           struct chain *chain, struct name *wanted, struct error *error)
{
    for (const struct certificate *subject = NULL;; subject = chain->links[chain->length - 1]) {
        const struct signature *signature = subject ? &subject->signature : claim->signature;
        struct name key_name, identity;
        if (!signature || !signature_key_locator(signature, wanted) ||
            !certificate_split_locator(*wanted, &key_name, &identity))
            return forged("needs the signature of a certified key",
                          subject ? subject->name : claim->prefix, error);
        if (subject && name_equal(key_name, subject->key_name))
            return forged("is self-signed, and no trust anchor", subject->name, error);
        if (subject && !name_starts_with(subject->identity, identity))
            return forged("was issued by a key that is not above its name", subject->name, error);
        const struct certificate *anchor =
            find_anchor(authority, claim->prefix, key_name, identity);
        if (!anchor)
            return forged("is under no trust anchor of this prefix", key_name, error);
        if (name_equal(anchor->key_name, key_name)) {
            chain->links[chain->length++] = anchor;
            return RULING_CERTIFIED;
        }
        if (chain->length == CHAIN_LIMIT)
            return forged("makes the chain of certificates too long", key_name, error);
        const struct certificate *signer = find_certificate(authority, claim, *wanted);
        if (!signer)
            return RULING_PENDING;
        chain->links[chain->length++] = signer;
    }
}

/* From the anchor down, so that no key is used before it is trusted. A stranger could otherwise
 * choose keys that take long to use. */
static enum ruling verify(const struct claim *claim, const struct chain *chain, struct error *error)
{
    for (size_t i = chain->length; i-- > 0;) {
        const struct certificate *signer = chain->links[i];
        const struct signature *signature = i ? &chain->links[i - 1]->signature : claim->signature;
        if (!validity_holds(signer->validity, claim->wall))
            return forged("has expired, or is not yet valid", signer->name, error);
        if (!signature_is_by(signature, signer->key))
            return forged("did not make this signature", signer->key_name, error);
    }
    return RULING_CERTIFIED;
}

/* It reads only fetched certificates, since adding to the known ones may free one of the chain. */
static void remember(struct authority *authority, const struct certificate_set *fetched,
                     const struct chain *chain)
{
    for (size_t i = 0; i < fetched->count; i++)
        for (size_t link = 0; link < chain->length; link++)
            if (fetched->items[i] == chain->links[link])
                certificate_set_add(&authority->known, KNOWN_LIMIT, fetched->items[i]->wire,
                                    fetched->items[i]->size);
}

enum ruling authority_judge(struct authority *authority, const struct claim *claim,
                            struct name *name, struct error *error)
{
    char uri[NAME_URI_ROOM];
    const struct rule *rule = most_open_rule(authority, claim->prefix);
    if (!rule) {
        error_set(error, ERROR_INPUT, "no rule of this router allows %.200s",
                  name_to_uri(claim->prefix, uri));
        return RULING_UNCOVERED;
    }
    if (!rule->anchor)
        return RULING_OPEN;
    struct chain chain = {0};
    enum ruling ruling = collect(authority, claim, &chain, name, error);
    if (ruling == RULING_CERTIFIED)
        ruling = verify(claim, &chain, error);
    if (ruling != RULING_CERTIFIED)
        return ruling;
    remember(authority, claim->fetched, &chain);
    struct name locator, identity;
    signature_key_locator(claim->signature, &locator);
    certificate_split_locator(locator, name, &identity);
    return RULING_CERTIFIED;
}
