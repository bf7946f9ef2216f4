/* The names of hosts and interfaces in a configuration. One that is unknown is a fault of the host,
 * which may pass, and no mistake in the file. */
#include <net/if.h>

#include "common/log.h"
#include "dataplane/config/config.h"

bool config_resolve_listeners(struct config *config, struct error *error)
{
    struct listener_config *listen = config->listen.items;
    for (size_t i = 0; i < config->listen.count; i++)
        if (!address_resolve(&listen[i].address, error))
            return node_blame(config->origin, "listen", error);
    return address_resolve(&config->management.metrics, error) ||
           node_blame(config->management.origin, "metrics", error);
}

static bool check_remote(const struct config *config, struct face_config face, struct error *error)
{
    if (!address_resolve(&face.remote, error))
        return node_blame(face.origin, "remote", error);
    return config_check_face(config, &face, error);
}

void config_warn_of_hosts(struct config *config)
{
    struct error error;
    if (!config_resolve_listeners(config, &error))
        log_note("%s; the router cannot start meanwhile", error.text);
    for (size_t i = 0; i < config->faces.count; i++) {
        struct face_config face = ((const struct face_config *)config->faces.items)[i];
        if (!address_resolve(&face.listener, &error)) {
            node_blame(face.origin, "listener", &error);
            log_note("%s; the router cannot start meanwhile", error.text);
        }
        if (face.remote.named && !check_remote(config, face, &error))
            log_note("%s; face %s would be down meanwhile", error.text, face.name);
        if (face.interface && !if_nametoindex(face.interface))
            log_note("there is no interface %s; face %s would be down meanwhile", face.interface,
                     face.name);
    }
}
