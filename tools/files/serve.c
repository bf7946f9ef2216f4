#include "tools/files/serve.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "common/clock.h"
#include "common/os/interrupt.h"
#include "common/text/progress.h"
#include "common/text/units.h"
#include "ndn/encode.h"
#include "ndn/name_uri.h"

/* Short, so that a new version is found at once. */
enum { METADATA_FRESHNESS_MS = 10 };

#define LONGEST_WAIT (100 * MILLISECOND)

static bool choose_name(struct served_file *file, struct error *error)
{
    struct name name = file->options.name;
    uint8_t room[PACKET_SIZE_LIMIT];
    if (!name.bytes) {
        if (!name_from_uri(SERVE_PREFIX, room, &name, error))
            return false;
        const char *own = basename(file->options.path);
        name.size =
            (size_t)(tlv_write(room + name.size, COMPONENT_GENERIC, own, strlen(own)) - room);
    }
    if (segments_ends_in_version(name))
        return fail_input(error, "--name: leave the version out; each serving takes a new one");
    if (!name_buffer_set(&file->name, name, error))
        return false;
    file->version = clock_wall() / MILLISECOND;
    file->versioned = file->metadata = file->name;
    name_buffer_add_number(&file->versioned, COMPONENT_VERSION, file->version);
    name_buffer_add_metadata(&file->metadata);
    name_buffer_add_number(&file->metadata, COMPONENT_VERSION, file->version);
    name_buffer_add_number(&file->metadata, COMPONENT_SEGMENT, 0);
    return true;
}

/* All but the content's bytes; the name lies in *name. */
static struct data_parts segment_parts(const struct served_file *file, uint64_t segment,
                                       struct name_buffer *name)
{
    uint64_t size = file->options.segment_size;
    name_buffer_add_number(memcpy(name, &file->versioned, sizeof *name), COMPONENT_SEGMENT,
                           segment);
    return (struct data_parts){.name = name_buffer_get(name),
                               .freshness_ms = file->options.freshness / MILLISECOND,
                               .final_block = name_buffer_get(&file->final_block),
                               .content_size =
                                   MIN(size, (uint64_t)file->status.st_size - segment * size)};
}

bool serve_open(struct served_file *file, const struct serve_options *options, struct error *error)
{
    /* Without O_NONBLOCK, opening a pipe would wait for its writer. */
    *file = (struct served_file){*options,
                                 .fd = open(options->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
    if (file->fd < 0 || fstat(file->fd, &file->status) != 0)
        return fail_input(error, "cannot read %s: %s", options->path, strerror(errno));
    uint64_t size = (uint64_t)file->status.st_size;
    if (!S_ISREG(file->status.st_mode))
        return fail_input(error, "cannot serve %s: it is not a plain file", options->path);
    if (size > SEGMENTS_FILE_LIMIT)
        return fail_input(error, "%s has %s; the most is %s", options->path, format_size(size).text,
                          format_size(SEGMENTS_FILE_LIMIT).text);
    if (!choose_name(file, error))
        return false;
    file->segments = MAX((size + options->segment_size - 1) / options->segment_size, 1);
    name_buffer_add_number(&file->final_block, COMPONENT_SEGMENT, file->segments - 1);

    struct name_buffer name;
    struct data_parts largest = segment_parts(file, file->segments - 1, &name);
    largest.content_size = options->segment_size;
    size_t packet = encode_data_size(&largest);
    return packet <= PACKET_SIZE_LIMIT ||
           fail_input(error, "--segment-size: under this name the most is %zu bytes",
                      options->segment_size - (packet - PACKET_SIZE_LIMIT));
}

void serve_close(struct served_file *file)
{
    if (file->fd >= 0)
        close(file->fd);
}

static void send_data(struct served_file *file, struct channel *channel, size_t index,
                      const struct data_parts *parts)
{
    struct link_header header;
    channel_echo(&channel->packets[index], &header);
    struct departure out =
        channel_begin(channel, &channel->senders[index], &header, encode_data_size(parts));
    file->counts.data_bytes += encode_data(out.wire, parts);
    file->counts.answered++;
    channel_commit(channel, &out);
}

static void send_metadata(struct served_file *file, struct channel *channel, size_t index)
{
    uint8_t content[sizeof file->versioned], last[3];
    uint8_t *end = tlv_write(content, TLV_NAME, file->versioned.bytes, file->versioned.size);
    tlv_write_integer(last, COMPONENT_SEGMENT, 0);
    send_data(file, channel, index,
              &(struct data_parts){name_buffer_get(&file->metadata),
                                   METADATA_FRESHNESS_MS,
                                   {last, sizeof last},
                                   content,
                                   (size_t)(end - content),
                                   .signature = SIGNATURE_DIGEST});
}

static bool is_unchanged(const struct served_file *file)
{
    struct stat now;
    return fstat(file->fd, &now) == 0 && now.st_size == file->status.st_size &&
           memcmp(&now.st_mtim, &file->status.st_mtim, sizeof now.st_mtim) == 0;
}

static bool send_segment(struct served_file *file, struct channel *channel, size_t index,
                         struct data_parts parts, uint64_t segment, struct error *error)
{
    uint8_t content[PACKET_SIZE_LIMIT];
    ssize_t size =
        pread(file->fd, content, parts.content_size, (off_t)(segment * file->options.segment_size));
    if (size < 0)
        return fail_system(error, "cannot read %s: %s", file->options.path, strerror(errno));
    if ((size_t)size != parts.content_size || !is_unchanged(file))
        return fail_system(error, "%s changed while it was served; serve it again",
                           file->options.path);
    parts.content = content;
    send_data(file, channel, index, &parts);
    file->segments_sent++;
    return true;
}

static bool satisfies(struct name data, const struct packet *interest)
{
    struct name asked = packet_key(interest);
    return interest->selectors & SELECT_PREFIX ? name_starts_with(data, asked)
                                               : name_equal(data, asked);
}

static bool answer(struct served_file *file, struct channel *channel, size_t index,
                   struct error *error)
{
    const struct packet *interest = &channel->packets[index];
    struct name rest;
    uint64_t segment;
    file->counts.interests++;
    /* An Interest that names no segment may still be a prefix of the first. */
    if (!segments_read_number(packet_key(interest), name_buffer_get(&file->versioned),
                              COMPONENT_SEGMENT, &segment, &rest) ||
        segment >= file->segments)
        segment = 0;
    struct name_buffer name;
    struct data_parts parts = segment_parts(file, segment, &name);
    if (satisfies(parts.name, interest))
        return send_segment(file, channel, index, parts, segment, error);
    if (satisfies(name_buffer_get(&file->metadata), interest))
        send_metadata(file, channel, index);
    else
        producer_refuse(channel, index, &file->counts);
    return true;
}

bool serve_run(struct served_file *file, const struct tester *tester, struct error *error)
{
    struct channel *channel = tester->channels[PRODUCER];
    uint64_t started = clock_now(), busy_at = started, shown = 0;
    struct progress progress = progress_start(SECOND);
    bool sound = true;
    while (sound && !interrupted()) {
        uint64_t now = clock_now();
        file->time = now - started;
        if (file->options.duration && file->time >= file->options.duration)
            break;
        if (shown != file->segments_sent && progress_is_due(&progress, now))
            progress_line(&progress, "segments sent: %s; the file has %s",
                          format_count(shown = file->segments_sent).text,
                          format_count(file->segments).text);
        size_t count = channel_receive(channel, now);
        for (size_t i = 0; sound && i < count; i++)
            sound = channel->packets[i].kind != PACKET_INTEREST || answer(file, channel, i, error);
        channel_flush(channel);
        if (count)
            busy_at = now;
        else
            tester_wait(tester, channel, NULL, now - busy_at, LONGEST_WAIT);
    }
    progress_end(&progress);
    return sound;
}
