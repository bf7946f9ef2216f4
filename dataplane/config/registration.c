/* The checks of the `registration` section. */
#include "dataplane/config/check.h"

static bool check_propagation(const struct registration_settings *settings, struct error *error)
{
    const struct propagation_config *rows = settings->propagate.items;
    char uri[NAME_URI_ROOM];
    for (size_t i = 0; i < settings->propagate.count; i++) {
        if (name_is_scoped(rows[i].prefix))
            return refuse(rows[i].origin, "prefix",
                          "a name under /localhost or /localhop stays here");
        for (size_t j = 0; j < i; j++)
            if (name_equal(rows[i].prefix, rows[j].prefix))
                return refuse(rows[i].origin, "prefix", "%.200s is given twice",
                              name_to_uri(rows[i].prefix, uri));
        struct signer signer;
        bool loaded = signer_load(&signer, &rows[i], error);
        signer_free(&signer);
        if (!loaded)
            return false;
    }
    static const char *const tunings[] = {"propagate_cost", "propagate_refresh"};
    for (size_t i = 0; i < COUNT_OF(tunings) && !settings->propagate.count; i++)
        if (node_member(settings->origin, tunings[i]))
            return refuse(settings->origin, tunings[i], "it has no use without `propagate`");
    return true;
}

bool config_check_registration(const struct config *config, struct error *error)
{
    const struct registration_settings *settings = &config->registration;
    const char *key = settings->accept.count      ? "accept"
                      : settings->propagate.count ? "propagate"
                      : settings->nlsr            ? "nlsr"
                                                  : NULL;
    if (key && config->management.nfd == NFD_ACCESS_OFF)
        return refuse(
            settings->origin, key,
            "it has no effect, since with `management.nfd: off` nothing can register a prefix");
    struct registration_rules rules = {0};
    bool loaded = registration_rules_load(&rules, settings, error);
    registration_rules_free(&rules);
    return loaded && check_propagation(settings, error);
}
