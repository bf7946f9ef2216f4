#include "dataplane/mgmt/json/host_names.h"

#include "common/json.h"
#include "common/net/address.h"
#include "common/rpc/request.h"
#include "common/text/text.h"

enum { FACE_REQUEST_LIMIT = 65536 }; /* so that large requests are not parsed twice */

static bool needs_resolver(const char *key, const json_t *value)
{
    struct address address;
    struct error ignored;
    return (text_same_key(key, "remote") || text_same_key(key, "listener")) &&
           json_is_string(value) &&
           !address_parse_numeric(json_string_value(value), &address, &ignored);
}

json_t *host_names_find(const char *line, size_t size)
{
    json_t *request =
        size <= FACE_REQUEST_LIMIT ? json_loadb(line, size, JSON_REJECT_DUPLICATES, NULL) : NULL;
    const char *operation = json_text_at(request, "operation"), *key;
    json_t *value;
    if (operation && text_same_key(operation, "face.add"))
        json_object_foreach (json_object_get(request, "arguments"), key, value)
            if (needs_resolver(key, value))
                return request;
    json_decref(request);
    return NULL;
}

json_t *host_names_resolve(json_t *request)
{
    const char *key;
    json_t *value, *arguments = json_object_get(request, "arguments");
    struct address_text remote = {""};
    json_object_foreach (arguments, key, value) {
        struct address address;
        struct error error;
        if (!needs_resolver(key, value))
            continue;
        if (!address_parse(json_string_value(value), &address, NULL, &error)) {
            error_wrap(&error, "%s", key);
            json_decref(request);
            return request_refusal(&error);
        }
        if (text_same_key(key, "remote"))
            remote = address_format(&address);
        else
            json_string_set(value, address_format(&address).text);
    }
    /* The face keeps the name, to look it up again when it fails. */
    if (*remote.text)
        json_object_set_new(arguments, "resolved", json_string(remote.text));
    return request;
}
