#include "dataplane/socket/websocket_upgrade.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include <openssl/evp.h>
#include <openssl/sha.h>

#define METHOD "GET "
#define KEY_SUFFIX "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
#define BAD_REQUEST "400 Bad Request"
#define UPGRADE_REQUIRED "426 Upgrade Required\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13"

enum { KEY_SIZE = 24, KEY_DIGITS = 22 }; /* 16 bytes in base64 */

/* The headers that matter. A value's `at` is NULL if its header is absent. */
struct headers {
    struct cursor host, key, version, origin;
    bool upgrades_connection, asks_for_websocket, has_body;
};

static bool is_word(struct cursor text, const char *word)
{
    return cursor_left(text) == strlen(word) &&
           strncasecmp((const char *)text.at, word, strlen(word)) == 0;
}

static bool holds(struct cursor text, const char *part)
{
    return memmem(text.at, cursor_left(text), part, strlen(part));
}

static struct cursor trimmed(struct cursor text)
{
    while (cursor_left(text) && isblank(*text.at))
        text.at++;
    while (cursor_left(text) && isblank(text.end[-1]))
        text.end--;
    return text;
}

/* Reads up to and past a separator. If there is none, it reads all and returns false. */
static bool read_until(struct cursor *text, const char *separator, struct cursor *part)
{
    const uint8_t *end = memmem(text->at, cursor_left(*text), separator, strlen(separator));
    *part = (struct cursor){.at = text->at, .end = end ? end : text->end};
    text->at = end ? end + strlen(separator) : text->end;
    return end;
}

static bool read_line(struct cursor *text, struct cursor *line)
{
    if (!read_until(text, "\r\n", line))
        return false;
    for (const uint8_t *at = line->at; at < line->end; at++)
        if (iscntrl(*at) && *at != '\t')
            return false;
    return true;
}

/* Whether it has only letters, digits and `others`, and is not empty. */
static bool is_made_of(struct cursor text, const char *others)
{
    for (const uint8_t *at = text.at; at < text.end; at++)
        if (!isalnum(*at) && !strchr(others, *at))
            return false;
    return cursor_left(text);
}

static bool list_has(struct cursor list, const char *word)
{
    while (cursor_left(list)) {
        struct cursor item;
        read_until(&list, ",", &item);
        if (is_word(trimmed(item), word))
            return true;
    }
    return false;
}

static bool set_once(struct cursor *header, struct cursor value)
{
    bool first = !header->at;
    *header = value;
    return first;
}

static bool read_header(struct cursor line, struct headers *headers)
{
    struct cursor name;
    if (!read_until(&line, ":", &name) || !is_made_of(name, "!#$%&'*+-.^_`|~"))
        return false;
    struct cursor value = trimmed(line);
    if (is_word(name, "Host"))
        return set_once(&headers->host, value);
    if (is_word(name, "Origin"))
        return set_once(&headers->origin, value);
    if (is_word(name, "Sec-WebSocket-Key"))
        return set_once(&headers->key, value);
    if (is_word(name, "Sec-WebSocket-Version"))
        return set_once(&headers->version, value);
    if (is_word(name, "Connection"))
        headers->upgrades_connection |= list_has(value, "Upgrade");
    else if (is_word(name, "Upgrade"))
        headers->asks_for_websocket |= list_has(value, "websocket");
    else if (is_word(name, "Content-Length"))
        headers->has_body |= !is_word(value, "0");
    else if (is_word(name, "Transfer-Encoding"))
        headers->has_body = true;
    return true;
}

static bool is_request_line(struct cursor line)
{
    struct cursor target;
    line.at += strlen(METHOD);
    return read_until(&line, " ", &target) && cursor_left(target) && is_word(line, "HTTP/1.1");
}

static bool is_key(struct cursor key)
{
    return cursor_left(key) == KEY_SIZE && is_made_of(cursor_over(key.at, KEY_DIGITS), "+/") &&
           is_word(cursor_over(key.at + KEY_DIGITS, KEY_SIZE - KEY_DIGITS), "==");
}

/* Returns what is wrong with a whole request that starts with METHOD, or NULL. */
static const char *read_request(struct cursor request, struct headers *headers)
{
    struct cursor line;
    if (!read_line(&request, &line) || !is_request_line(line))
        return "The first line must be GET, a path and HTTP/1.1.";
    do {
        if (!read_line(&request, &line))
            return "A line has a control character, or does not end in CRLF.";
        if (cursor_left(line) && !read_header(line, headers))
            return "A header is malformed or repeated.";
    } while (cursor_left(line));
    if (cursor_left(request) || headers->has_body)
        return "Nothing may follow the headers until they are answered.";
    return headers->host.at ? NULL : "The Host header is missing.";
}

/* Other programs than browsers send no Origin, and could send any. */
static bool is_admitted(struct cursor origin, const struct list *origins)
{
    if (!origin.at)
        return true;
    char text[WEB_ORIGIN_SIZE_LIMIT + 2]; /* one that is cut short here is still too long */
    snprintf(text, sizeof text, "%.*s", (int)cursor_left(origin), origin.at);
    return web_origins_admit(origins, text);
}

static struct upgrade_answer refusal(enum drop reason, const char *status, const char *cause)
{
    struct upgrade_answer answer = {.refusal = reason};
    snprintf(answer.response, sizeof answer.response,
             "HTTP/1.1 %s\r\nConnection: close\r\nContent-Type: text/plain\r\n"
             "Content-Length: %zu\r\n\r\n%s\n",
             status, strlen(cause) + 1, cause);
    return answer;
}

static struct upgrade_answer acceptance(struct cursor key)
{
    char keyed[KEY_SIZE + sizeof KEY_SUFFIX];
    snprintf(keyed, sizeof keyed, "%.*s" KEY_SUFFIX, KEY_SIZE, key.at);
    uint8_t digest[SHA_DIGEST_LENGTH], proof[2 * SHA_DIGEST_LENGTH];
    if (!EVP_Digest(keyed, strlen(keyed), digest, NULL, EVP_sha1(), NULL))
        return refusal(DROP_WEBSOCKET_HANDSHAKE, "500 Internal Server Error",
                       "OpenSSL cannot compute SHA-1.");
    EVP_EncodeBlock(proof, digest, sizeof digest);
    struct upgrade_answer answer = {.refusal = DROP_NONE};
    snprintf(answer.response, sizeof answer.response,
             "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
             "Sec-WebSocket-Accept: %s\r\n\r\n",
             proof);
    return answer;
}

static struct upgrade_answer answer_request(struct cursor request, const struct list *origins)
{
    struct headers headers = {0};
    const char *fault = read_request(request, &headers);
    if (fault)
        return refusal(DROP_WEBSOCKET_HANDSHAKE, BAD_REQUEST, fault);
    if (!headers.upgrades_connection || !headers.asks_for_websocket ||
        !is_word(headers.version, "13"))
        return refusal(DROP_WEBSOCKET_HANDSHAKE, UPGRADE_REQUIRED,
                       "This NDN router speaks only WebSocket, version 13.");
    if (!is_key(headers.key))
        return refusal(DROP_WEBSOCKET_HANDSHAKE, BAD_REQUEST,
                       "Sec-WebSocket-Key must be 16 bytes in base64.");
    if (!is_admitted(headers.origin, origins))
        return refusal(DROP_WEBSOCKET_ORIGIN, "403 Forbidden",
                       "This Origin is not among the listener's origins.");
    return acceptance(headers.key);
}

bool websocket_upgrade(struct cursor request, const struct list *origins,
                       struct upgrade_answer *answer)
{
    /* TLS or bare NDN would never send an empty line, so they are told at once. */
    if (memcmp(request.at, METHOD, MIN(cursor_left(request), strlen(METHOD))) != 0)
        *answer = refusal(DROP_WEBSOCKET_HANDSHAKE, BAD_REQUEST,
                          "A WebSocket starts with a GET request, and this port has no TLS.");
    else if (holds(request, "\n\r\n") || holds(request, "\n\n"))
        *answer = answer_request(request, origins);
    else if (cursor_left(request) >= UPGRADE_REQUEST_LIMIT)
        *answer = refusal(DROP_WEBSOCKET_HANDSHAKE, "431 Request Header Fields Too Large",
                          "A request can have at most 16 KiB.");
    else
        return false;
    return true;
}
