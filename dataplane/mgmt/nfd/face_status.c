/* faces/list, faces/query and faces/channels. */
#include <stdio.h>

#include "common/clock.h"
#include "dataplane/mgmt/nfd/verbs.h"

struct address_text nfd_uri(const struct address *address)
{
    struct address_text ours = address_format(address), uri = ours;
    const char *place = strstr(ours.text, "://");
    if (address->kind == ADDRESS_ETHER)
        snprintf(uri.text, sizeof uri.text, "ether://[%.17s]", place + 3);
    else if (address->kind == ADDRESS_UDP || address->kind == ADDRESS_TCP)
        snprintf(uri.text, sizeof uri.text, "%.3s%c%.100s", ours.text,
                 address->socket.any.sa_family == AF_INET ? '4' : '6', place);
    return uri;
}

static struct address_text device_uri(const char *name)
{
    struct address_text uri;
    snprintf(uri.text, sizeof uri.text, "dev://%s", name);
    return uri;
}

struct address nfd_port_address(const struct router *router, uint32_t port, enum ip_version version)
{
    const struct ip_host *host = &router_port(router, port)->device.ip;
    if (!host->own[version].length)
        return (struct address){.kind = ADDRESS_NONE};
    return (struct address){ADDRESS_UDP,
                            .socket = ip_to_socket(&host->own[version].address, host->udp_port)};
}

struct face_uris nfd_face_uris(const struct router *router, const struct face *face)
{
    struct face_uris uris = {nfd_uri(&face->remote), {"null://"}};
    if (face->remote.kind == ADDRESS_WEBSOCKET)
        snprintf(uris.remote.text, sizeof uris.remote.text, "wsclient%.100s",
                 address_format(&face->remote).text + strlen("ws"));
    struct local_end local = router_face_local_end(router, face);
    if (local.address.kind)
        uris.local = nfd_uri(&local.address);
    else if (face->transport->on_port)
        uris.local = device_uri(router_port_name(router, face->way));
    else if (local.interface)
        uris.local = device_uri(local.interface);
    return uris;
}

static uint8_t *write_text(uint8_t *out, uint32_t type, const char *text)
{
    return tlv_write(out, type, text, strlen(text));
}

uint8_t *nfd_write_traits(uint8_t *out, const struct router *router, const struct face *face,
                          uint64_t now)
{
    struct face_uris uris = nfd_face_uris(router, face);
    out = tlv_write_integer(out, NFD_FACE_ID, face->id);
    out = write_text(write_text(out, NFD_URI, uris.remote.text), NFD_LOCAL_URI, uris.local.text);
    if (now && face_expires(face)) {
        uint64_t end = READ_ONCE(face->last_heard) + router_config(router)->router.face_idle;
        out = tlv_write_integer(out, NFD_EXPIRATION, (MAX(end, now) - now) / MILLISECOND);
    }
    out = tlv_write_integer(out, NFD_SCOPE, !!(face->flags & FACE_LOCAL));
    out = tlv_write_integer(out, NFD_PERSISTENCY, swap_persistency(face->persistency));
    return tlv_write_integer(out, NFD_LINK_TYPE, !!(face->flags & FACE_MULTI_ACCESS));
}

uint8_t *nfd_write_traffic(uint8_t *out, const struct traffic *traffic)
{
    out = tlv_write_integer(out, NFD_INTERESTS_IN, traffic->interests_in);
    out = tlv_write_integer(out, NFD_DATA_IN, traffic->data_in);
    out = tlv_write_integer(out, NFD_NACKS_IN, traffic->nacks_in);
    out = tlv_write_integer(out, NFD_INTERESTS_OUT, traffic->interests_out);
    out = tlv_write_integer(out, NFD_DATA_OUT, traffic->data_out);
    return tlv_write_integer(out, NFD_NACKS_OUT, traffic->nacks_out);
}

static bool has_scheme(struct cursor uri, struct cursor scheme)
{
    size_t size = cursor_left(scheme);
    return cursor_left(uri) > size && uri.at[size] == ':' && bytes_equal(uri.at, scheme.at, size);
}

/* Whether a face's traits meet one element of a filter. */
static bool meets(struct cursor traits, struct tlv wanted)
{
    for (struct tlv trait; cursor_read(&traits, &trait);) {
        bool uri = trait.type == NFD_URI || trait.type == NFD_LOCAL_URI;
        uint64_t has, wants;
        if (wanted.type == NFD_URI_SCHEME && uri && has_scheme(trait.value, wanted.value))
            return true;
        if (trait.type == wanted.type && uri)
            return cursor_left(trait.value) == cursor_left(wanted.value) &&
                   bytes_equal(trait.value.at, wanted.value.at, cursor_left(trait.value));
        if (trait.type == wanted.type)
            return tlv_integer(trait, &has) && tlv_integer(wanted, &wants) && has == wants;
    }
    return wanted.type != NFD_URI_SCHEME;
}

static enum nfd_status list_faces(struct call *call, struct cursor filter)
{
    const struct face_table *faces = router_faces(call->router);
    uint64_t now = clock_now();
    while (dataset_goes_on(call)) {
        uint32_t slot = (uint32_t)call->listing->cursor;
        const struct face *face = face_table_next(faces, &slot);
        if (!face)
            return STATUS_OK;
        call->listing->cursor = slot;
        uint8_t entry[FACE_TRAITS_ROOM + 200];
        uint8_t *at = nfd_write_traits(entry, call->router, face, now);
        bool chosen = true;
        struct tlv wanted;
        for (struct cursor rest = filter; chosen && cursor_read(&rest, &wanted);)
            chosen = meets((struct cursor){entry, at}, wanted);
        if (!chosen)
            continue;
        struct traffic traffic = router_face_traffic(call->router, face);
        at = tlv_write_integer(at, NFD_MARKING_INTERVAL, face->congestion.interval);
        at = tlv_write_integer(at, NFD_MARKING_THRESHOLD, face->congestion.threshold);
        at = tlv_write_integer(at, NFD_MTU, MIN(READ_ONCE(face->mtu), PACKET_SIZE_LIMIT));
        at = nfd_write_traffic(at, &traffic);
        at = tlv_write_integer(at, NFD_BYTES_IN, traffic.bytes_in);
        at = tlv_write_integer(at, NFD_BYTES_OUT, traffic.bytes_out);
        at = tlv_write_integer(at, NFD_FLAGS, nfd_face_flags(face));
        dataset_add(call, entry, nfd_wrap(NFD_ENTRY, entry, at));
    }
    return STATUS_AGAIN;
}

enum nfd_status nfd_face_list(struct call *call)
{
    return list_faces(call, call->rest);
}

enum nfd_status nfd_face_query(struct call *call)
{
    struct tlv component, filter, element;
    bool good = cursor_read(&call->rest, &component) && cursor_read(&component.value, &filter) &&
                filter.type == NFD_FACE_FILTER;
    if (good)
        for (struct cursor rest = filter.value; good && cursor_left(rest);)
            good = cursor_read(&rest, &element);
    return good ? list_faces(call, filter.value)
                : refuse(call, STATUS_MALFORMED, "Malformed filter");
}

static void add_channel(struct call *call, struct address_text uri)
{
    uint8_t entry[sizeof uri + 8];
    dataset_add(call, entry,
                nfd_wrap(NFD_CHANNEL, entry, write_text(entry, NFD_LOCAL_URI, uri.text)));
}

enum nfd_status nfd_channel_list(struct call *call)
{
    const struct address *listener;
    for (size_t i = 0; (listener = sockets_listener(router_sockets(call->router), i)); i++)
        add_channel(call, nfd_uri(listener));
    for (uint32_t port = 0; port < router_port_count(call->router); port++) {
        add_channel(call, device_uri(router_port_name(call->router, port)));
        for (enum ip_version version = 0; version < IP_VERSIONS; version++) {
            struct address own = nfd_port_address(call->router, port, version);
            if (own.kind)
                add_channel(call, nfd_uri(&own));
        }
    }
    return STATUS_OK;
}
