#include "dataplane/router/reload/reload.h"

#include "dataplane/mgmt/json/operations.h"

static json_t *run(struct router *router, const union operation_arguments *arguments,
                   struct error *error)
{
    if (router->reloader)
        return reloader_reload(router->reloader, error);
    error_set(error, ERROR_INPUT, "this router has no file to read again");
    return NULL;
}

const struct operation reload_operation = {"reload", no_fields, run};
