#include "dataplane/trust/registration.h"

#include <openssl/evp.h>

#include "dataplane/trust/key_file.h"
#include "ndn/name_uri.h"

#define PROPAGATION(member) offsetof(struct propagation_config, member)
static const struct field propagation_fields[] = {
    ORIGIN_FIELD(struct propagation_config),
    {"prefix", FIELD_PARSED, PROPAGATION(prefix),
     "registered upstream while an application serves a name under it", .required = true,
     .parse = name_parse},
    {"key", FIELD_PATH, PROPAGATION(key), .help = "the private key that signs the commands"},
    {"certificate", FIELD_PATH, PROPAGATION(certificate), .help = "that key's NDN certificate"},
    {0},
};

#define SETTING(member) offsetof(struct registration_settings, member)
const struct field registration_fields[] = {
    ORIGIN_FIELD(struct registration_settings),
    {"accept", FIELD_LIST, SETTING(accept), "the prefixes that other hosts may register",
     .live = true, .most = AUTHORITY_RULE_LIMIT,
     LIST_OF_SECTIONS(struct authority_rule_config, authority_rule_fields)},
    {"announcements", FIELD_LIST, SETTING(announcements),
     "the only prefix announcements that are believed", .live = true, .most = AUTHORITY_RULE_LIMIT,
     LIST_OF_SECTIONS(struct authority_rule_config, authority_rule_fields)},
    {"nlsr", FIELD_BOOL, SETTING(nlsr), "have NLSR advertise the routes of origin `client`",
     .fallback = "false"},
    {"propagate", FIELD_LIST, SETTING(propagate), "the prefixes to register with a gateway",
     .most = PROPAGATION_LIMIT, LIST_OF_SECTIONS(struct propagation_config, propagation_fields)},
    {"propagate_cost", FIELD_COUNT, SETTING(propagate_cost), "of those routes at the gateway", "15",
     .most = UINT32_MAX},
    {"propagate_refresh", FIELD_DURATION, SETTING(propagate_refresh),
     "between registrations of each", "25s", .least = 100 * MILLISECOND, .most = 86400 * SECOND},
    {0},
};

bool registration_rules_load(struct registration_rules *rules,
                             const struct registration_settings *settings, struct error *error)
{
    rules->accept = authority_create(&settings->accept, error);
    rules->announcements = rules->accept ? authority_create(&settings->announcements, error) : NULL;
    return rules->announcements;
}

void registration_rules_free(struct registration_rules *rules)
{
    authority_destroy(rules->accept);
    authority_destroy(rules->announcements);
    *rules = (struct registration_rules){0};
}

bool signer_load(struct signer *signer, const struct propagation_config *row, struct error *error)
{
    *signer = (struct signer){0};
    if (!row->key && !row->certificate)
        return true;
    if (!row->key || !row->certificate)
        return fail_at(row->origin, row->key ? "key" : "certificate", error,
                       "`key` and `certificate` go together");
    signer->key = key_file_read_private(row->key, error);
    if (!signer->key)
        return node_blame(row->origin, "key", error);
    signer->certificate = key_file_read_certificate(row->certificate, error);
    if (!signer->certificate)
        return node_blame(row->origin, "certificate", error);
    return EVP_PKEY_eq(signer->key, signer->certificate->key) == 1 ||
           fail_at(row->origin, "certificate", error, "%s is for another key than %s",
                   row->certificate, row->key);
}

void signer_free(struct signer *signer)
{
    EVP_PKEY_free(signer->key);
    certificate_free(signer->certificate);
    *signer = (struct signer){0};
}
