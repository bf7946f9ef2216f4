#include "dataplane/socket/websocket.h"

#include <stdlib.h>
#include <string.h>

#include <wslay/wslay.h>

enum { FINAL_FRAME = 0x80, TWO_BYTE_SIZE = 126 };

struct websocket {
    wslay_event_context_ptr context;
    struct drop_counts *drops;
    bool ended;
    enum drop refusal; /* why a callback has ended it */

    /* These last for one call of websocket_receive. */
    struct cursor unread;
    struct websocket_yield *yield;

    bool in_control_frame; /* which may come between the fragments of a message */
    size_t size;
    uint8_t message[FRAME_SIZE_LIMIT];
};

static void append(struct iovec *to, const uint8_t *bytes, size_t size)
{
    memcpy((uint8_t *)to->iov_base + to->iov_len, bytes, size);
    to->iov_len += size;
}

static ssize_t give_bytes(wslay_event_context_ptr context, uint8_t *out, size_t room, int flags,
                          void *own)
{
    struct websocket *websocket = own;
    size_t size = MIN(room, cursor_left(websocket->unread));
    if (!size) {
        wslay_event_set_error(context, WSLAY_ERR_WOULDBLOCK);
        return -1;
    }
    memcpy(out, websocket->unread.at, size);
    websocket->unread.at += size;
    return (ssize_t)size;
}

static ssize_t take_reply(wslay_event_context_ptr context, const uint8_t *bytes, size_t size,
                          int flags, void *own)
{
    append(&((struct websocket *)own)->yield->replies, bytes, size);
    return (ssize_t)size;
}

static void refuse(struct websocket *websocket, enum drop reason, enum wslay_status_code status)
{
    websocket->refusal = reason;
    wslay_event_shutdown_read(websocket->context);
    wslay_event_queue_close(websocket->context, status, NULL, 0);
}

static void start_frame(wslay_event_context_ptr context,
                        const struct wslay_event_on_frame_recv_start_arg *frame, void *own)
{
    struct websocket *websocket = own;
    websocket->in_control_frame = wslay_is_ctrl_frame(frame->opcode);
    if (websocket->in_control_frame)
        return;
    if (frame->opcode == WSLAY_TEXT_FRAME)
        refuse(websocket, DROP_WEBSOCKET_FRAME, WSLAY_CODE_UNSUPPORTED_DATA);
    else if (frame->payload_length > sizeof websocket->message - websocket->size)
        refuse(websocket, DROP_WEBSOCKET_OVERSIZE, WSLAY_CODE_MESSAGE_TOO_BIG);
}

static void take_chunk(wslay_event_context_ptr context,
                       const struct wslay_event_on_frame_recv_chunk_arg *chunk, void *own)
{
    struct websocket *websocket = own;
    if (websocket->in_control_frame || websocket->refusal)
        return;
    memcpy(websocket->message + websocket->size, chunk->data, chunk->data_length);
    websocket->size += chunk->data_length;
}

static void end_message(wslay_event_context_ptr context,
                        const struct wslay_event_on_msg_recv_arg *message, void *own)
{
    struct websocket *websocket = own;
    if (message->opcode != WSLAY_BINARY_FRAME || websocket->refusal)
        return;
    struct cursor rest = cursor_over(websocket->message, websocket->size);
    struct tlv packet;
    if (cursor_read(&rest, &packet) && !cursor_left(rest))
        append(&websocket->yield->packets, websocket->message, websocket->size);
    else
        drops_add(websocket->drops, DROP_MALFORMED, 1);
    websocket->size = 0;
}

struct websocket *websocket_create(struct drop_counts *drops)
{
    static const struct wslay_event_callbacks callbacks = {
        .recv_callback = give_bytes,
        .send_callback = take_reply,
        .on_frame_recv_start_callback = start_frame,
        .on_frame_recv_chunk_callback = take_chunk,
        .on_msg_recv_callback = end_message,
    };
    struct websocket *websocket = calloc(1, sizeof *websocket);
    if (!websocket)
        return NULL;
    if (wslay_event_context_server_init(&websocket->context, &callbacks, websocket) != 0) {
        free(websocket);
        return NULL;
    }
    websocket->drops = drops;
    /* wslay would allocate for each fragment, however small. */
    wslay_event_config_set_no_buffering(websocket->context, 1);
    /* Its own limit would refuse the largest messages before start_frame could count them. */
    wslay_event_config_set_max_recv_msg_length(websocket->context, UINT64_MAX);
    return websocket;
}

void websocket_destroy(struct websocket *websocket)
{
    if (!websocket)
        return;
    wslay_event_context_free(websocket->context);
    free(websocket);
}

void websocket_receive(struct websocket *websocket, struct cursor bytes,
                       struct websocket_yield *yield)
{
    if (websocket->ended)
        return;
    websocket->unread = bytes;
    websocket->yield = yield;
    bool failed = wslay_event_recv(websocket->context) != 0;
    websocket->ended = failed || !wslay_event_get_read_enabled(websocket->context);
    wslay_event_send(websocket->context);
    if (websocket->refusal)
        drops_add(websocket->drops, websocket->refusal, 1);
    else if (websocket->ended && !wslay_event_get_close_received(websocket->context))
        drops_add(websocket->drops, DROP_WEBSOCKET_FRAME, 1);
}

bool websocket_has_ended(const struct websocket *websocket)
{
    return websocket->ended;
}

/* Not through wslay, which would keep a queue of its own beside the face's. */
uint8_t *websocket_write_message(uint8_t *out, struct iovec packet)
{
    *out++ = FINAL_FRAME | WSLAY_BINARY_FRAME;
    if (packet.iov_len >= TWO_BYTE_SIZE) {
        *out++ = TWO_BYTE_SIZE;
        *out++ = (uint8_t)(packet.iov_len >> 8);
    }
    *out++ = (uint8_t)packet.iov_len;
    return mempcpy(out, packet.iov_base, packet.iov_len);
}

struct cursor websocket_farewell(void)
{
    static const uint8_t frame[] = {FINAL_FRAME | WSLAY_CONNECTION_CLOSE, 2,
                                    WSLAY_CODE_GOING_AWAY >> 8, WSLAY_CODE_GOING_AWAY & 0xff};
    return cursor_over(frame, sizeof frame);
}
