#include "dataplane/trust/rules.h"

#include <stdlib.h>

#include <openssl/evp.h>

#include "dataplane/trust/key_file.h"
#include "ndn/name_uri.h"
#include "ndn/signature.h"

#define TRUST(member) offsetof(struct trust_config, member)
const struct field trust_fields[] = {
    ORIGIN_FIELD(struct trust_config),
    {"prefix", FIELD_PARSED, TRUST(prefix), "a name prefix, such as /genome", .required = true,
     .parse = name_parse},
    {"unasked", FIELD_CHOICE, TRUST(unasked), "Data from a face that was not asked for it",
     "forward", .choices = (const char *const[]){"forward", "drop", NULL}},
    {"verify", FIELD_CHOICE, TRUST(verify), "what Data must pass before it is cached",
     .optional = true, .choices = (const char *const[]){"none", "digest", "signature", NULL}},
    {"keys", FIELD_LIST, TRUST(keys), "files with the public keys that may sign",
     .most = TRUST_KEY_LIMIT, LIST_OF(const char *, .type = FIELD_PATH)},
    {0},
};

/* A rule that verifies and has no keys asks for DigestSha256. */
struct rule {
    struct trust_rule for_engine;
    uint32_t key_count;
    EVP_PKEY *keys[TRUST_KEY_LIMIT];
};

struct trust_rules {
    struct name_table table; /* of struct rule */
    bool verify_any;
};

static void free_keys(const struct rule *rule)
{
    for (uint32_t i = 0; i < rule->key_count; i++)
        EVP_PKEY_free(rule->keys[i]);
}

static bool check_row(const struct trust_rules *rules, const struct trust_config *row,
                      struct error *error)
{
    char uri[NAME_URI_ROOM];
    if (name_table_find(&rules->table, row->prefix))
        return fail_at(row->origin, "prefix", error, "%.200s is given twice; join its rows",
                       name_to_uri(row->prefix, uri));
    if (row->verify == VERIFY_SIGNATURE && !row->keys.count)
        return fail_at(row->origin, "verify", error,
                       "`signature` needs `keys`, the files of the public keys");
    if ((row->verify == VERIFY_NONE || row->verify == VERIFY_DIGEST) && row->keys.count)
        return fail_at(row->origin, "keys", error,
                       "they have no use unless `verify` is `signature`");
    return true;
}

static bool read_keys(struct rule *rule, const struct trust_config *row, struct error *error)
{
    const char *const *paths = row->keys.items;
    for (; rule->key_count < row->keys.count; rule->key_count++) {
        rule->keys[rule->key_count] = key_file_read_public(paths[rule->key_count], error);
        if (!rule->keys[rule->key_count])
            return node_blame(row->origin, "keys", error);
    }
    return true;
}

static bool add_rule(struct trust_rules *rules, const struct trust_config *row, struct error *error)
{
    struct rule rule = {
        .for_engine = {.drops_unasked = row->unasked == UNASKED_DROP,
                       .verifies = row->verify == VERIFY_DIGEST || row->keys.count}};
    rules->verify_any |= rule.for_engine.verifies;
    if (check_row(rules, row, error) && read_keys(&rule, row, error) &&
        name_table_put(&rules->table, row->prefix, &rule, sizeof rule, error))
        return true;
    free_keys(&rule);
    return false;
}

/* A rule that asks nothing can only make an exception to that of a shorter prefix. */
static bool check_use(const struct trust_rules *rules, const struct trust_config *row,
                      struct error *error)
{
    if (row->unasked == UNASKED_DROP || row->verify == VERIFY_DIGEST || row->keys.count)
        return true;
    if (row->prefix.size && name_table_longest(&rules->table, name_parent(row->prefix)))
        return true;
    return fail_at(row->origin, "prefix", error,
                   "this row has no effect; give it `unasked: drop`, `verify: digest` or `keys`");
}

static bool fill(struct trust_rules *rules, const struct list *rows, uint64_t seed,
                 struct error *error)
{
    /* A table has 256 bytes for each row of its limit, and a rule with its name may take more. */
    size_t row_limit = 1;
    const struct trust_config *configs = rows->items;
    for (size_t i = 0; i < rows->count; i++)
        row_limit += 1 + (sizeof(struct rule) + configs[i].prefix.size) / 256;
    struct name_table_options options = {
        .row_limit = (uint32_t)row_limit, .seed = seed, .memory = &memory_lazy};
    if (!name_table_init(&rules->table, &options, error))
        return false;
    for (size_t i = 0; i < rows->count; i++)
        if (!add_rule(rules, &configs[i], error))
            return false;
    for (size_t i = 0; i < rows->count; i++)
        if (!check_use(rules, &configs[i], error))
            return false;
    return true;
}

struct trust_rules *trust_rules_create(const struct list *rows, uint64_t seed, struct error *error)
{
    struct trust_rules *rules = allocated(calloc(1, sizeof *rules), error);
    if (!rules || fill(rules, rows, seed, error))
        return rules;
    trust_rules_destroy(rules);
    return NULL;
}

void trust_rules_destroy(struct trust_rules *rules)
{
    if (!rules)
        return;
    uint64_t cursor = 0;
    for (uint32_t left = name_table_count(&rules->table); left; left--)
        free_keys((const struct rule *)name_table_next(&rules->table, &cursor)->value);
    name_table_destroy(&rules->table);
    free(rules);
}

const struct name_table *trust_rules_table(const struct trust_rules *rules)
{
    return name_table_count(&rules->table) ? &rules->table : NULL;
}

bool trust_rules_verify_any(const struct trust_rules *rules)
{
    return rules->verify_any;
}

bool trust_rules_accept(const struct trust_rules *rules, struct name name, const uint8_t *wire,
                        size_t size)
{
    const struct name_row *row = name_table_longest(&rules->table, name);
    const struct rule *rule = row ? (const struct rule *)row->value : NULL;
    if (!rule || !rule->for_engine.verifies)
        return true;
    struct signature signature;
    if (!signature_read_data(wire, size, &signature))
        return false;
    if (!rule->key_count)
        return signature_is_digest(&signature);
    for (uint32_t i = 0; i < rule->key_count; i++)
        if (signature_is_by(&signature, rule->keys[i]))
            return true;
    return false;
}
