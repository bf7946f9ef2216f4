#include "dataplane/socket/web_origins.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/net/address.h"

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyz"

static bool has_scheme(const char *text, const char *scheme)
{
    return strncmp(text, scheme, strlen(scheme)) == 0;
}

/* Returns where the host ends, or NULL if the text does not start with SCHEME://HOST. */
static char *skip_host(char *text)
{
    size_t scheme = strspn(text, LETTERS DIGITS "+-.");
    if (!scheme || !has_scheme(text + scheme, "://"))
        return NULL;
    char *host = text + scheme + strlen("://");
    if (*host != '[') {
        size_t size = strspn(host, LETTERS DIGITS "-._");
        return size ? host + size : NULL;
    }
    size_t size = strspn(host + 1, DIGITS "abcdef:");
    return size && host[size + 1] == ']' ? host + size + 2 : NULL;
}

static bool is_port(const char *text)
{
    if (text[0] != ':' || text[1] == '0')
        return false;
    size_t digits = strspn(text + 1, DIGITS);
    return digits && !text[digits + 1] && strtoul(text + 1, NULL, 10) <= UINT16_MAX;
}

bool web_origin_parse(const char *text, void *origin, struct arena *arena, struct error *error)
{
    char *out = ((struct web_origin *)origin)->text;
    size_t size = strlen(text);
    if (size > WEB_ORIGIN_SIZE_LIMIT)
        return fail_input(error, "an origin can have at most %d bytes", WEB_ORIGIN_SIZE_LIMIT);
    for (size_t i = 0; i <= size; i++)
        out[i] = (char)tolower((unsigned char)text[i]);
    if (strcmp(out, ANY_WEB_ORIGIN) == 0)
        return true;
    if (size && out[size - 1] == '/')
        out[size - 1] = '\0';
    char *port = skip_host(out);
    if (!port || (*port && !is_port(port)))
        return fail_input(
            error,
            "'%.100s' is not an origin such as https://app.example or "
            "http://localhost:8080, with no path or wildcard; '*' alone is every site",
            text);
    if (has_scheme(out, "ws://") || has_scheme(out, "wss://"))
        return fail_input(error,
                          "'%.100s': an origin says where the page comes from, as in "
                          "https://app.example, and not what it connects to",
                          text);
    if ((has_scheme(out, "http://") && strcmp(port, ":80") == 0) ||
        (has_scheme(out, "https://") && strcmp(port, ":443") == 0))
        *port = '\0';
    return true;
}

bool web_origins_have(const struct list *origins, const char *text)
{
    const struct web_origin *items = origins->items;
    for (size_t i = 0; i < origins->count; i++)
        if (strcmp(items[i].text, text) == 0)
            return true;
    return false;
}

/* No other host name counts, since whoever owns a name can make it resolve to loopback. */
static bool is_on_loopback(struct web_origin origin)
{
    if (!has_scheme(origin.text, "http://") && !has_scheme(origin.text, "https://"))
        return false;
    const char *host = strstr(origin.text, "://") + strlen("://");
    int size = (int)(skip_host(origin.text) - host);
    char uri[sizeof "tcp://" + WEB_ORIGIN_SIZE_LIMIT];
    snprintf(uri, sizeof uri, "tcp://%.*s", size, host);
    if (strcmp(uri, "tcp://localhost") == 0)
        return true;
    struct address address;
    struct error ignored;
    return address_parse_numeric(uri, &address, &ignored) &&
           socket_address_is_loopback(&address.socket);
}

bool web_origins_admit(const struct list *origins, const char *header)
{
    if (web_origins_have(origins, ANY_WEB_ORIGIN))
        return true;
    struct web_origin origin;
    struct error ignored; /* such as for "null", which any site can make a browser send */
    if (!web_origin_parse(header, &origin, NULL, &ignored))
        return false;
    return origins->items ? web_origins_have(origins, origin.text) : is_on_loopback(origin);
}
