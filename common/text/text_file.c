#include "common/text/text_file.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "common/text/text.h"
#include "common/text/units.h"

enum { CHUNK = 65536 };

struct text_file {
    char *path;
    gzFile stream;
    iconv_t from_utf16;
    bool utf16, started, ended, after_cr;
    bool kept_whole; /* by the caller, so its memory grows with the text */
    bool takes_windows_1252;
    char *recoded; /* the last line that was in that encoding */
    size_t line_number, line_limit;
    char raw[CHUNK]; /* read, not yet decoded */
    size_t raw_size;
    char *text; /* decoded; [start, end) is not yet returned */
    size_t start, end, room;
};

struct text_file *text_file_open(const char *path, struct error *error)
{
    struct text_file *file = allocated(calloc(1, sizeof *file), error);
    if (!file)
        return NULL;
    file->line_limit = TEXT_LINE_LIMIT;
    file->stream = strcmp(path, "-") ? gzopen(path, "rbe") : gzdopen(dup(STDIN_FILENO), "rb");
    if (!file->stream)
        error_set(error, ERROR_INPUT, "cannot open %s: %s", path, strerror(errno));
    else if ((file->path = allocated(strdup(path), error)))
        return file;
    text_file_close(file);
    return NULL;
}

void text_file_close(struct text_file *file)
{
    if (!file)
        return;
    if (file->stream)
        gzclose(file->stream);
    if (file->utf16)
        iconv_close(file->from_utf16);
    free(file->text);
    free(file->recoded);
    free(file->path);
    free(file);
}

void text_file_limit_lines(struct text_file *file, size_t limit)
{
    file->line_limit = limit;
}

void text_file_take_windows_1252(struct text_file *file)
{
    file->takes_windows_1252 = true;
}

/* With no byte-order mark, UTF-16 shows as a zero beside the first, ASCII, character. */
static bool detect_encoding(struct text_file *file, struct error *error)
{
    const unsigned char *raw = (const unsigned char *)file->raw;
    if (file->raw_size < 2)
        return true;
    bool little = (raw[0] == 0xff && raw[1] == 0xfe) || (raw[0] && !raw[1]);
    bool big = (raw[0] == 0xfe && raw[1] == 0xff) || (!raw[0] && raw[1]);
    if (!little && !big)
        return true;
    file->from_utf16 = iconv_open("UTF-8", little ? "UTF-16LE" : "UTF-16BE");
    if ((intptr_t)file->from_utf16 == -1)
        return fail_system(error, "%s: cannot decode UTF-16: %s", file->path, strerror(errno));
    file->utf16 = true;
    return true;
}

static bool decode(struct text_file *file, struct error *error)
{
    if (!file->utf16) {
        memcpy(file->text + file->end, file->raw, file->raw_size);
        file->end += file->raw_size;
        file->raw_size = 0;
        return true;
    }
    char *in = file->raw, *out = file->text + file->end;
    size_t room = file->room - file->end;
    /* EINVAL is a character cut by the chunk's end. */
    if (iconv(file->from_utf16, &in, &file->raw_size, &out, &room) == (size_t)-1 &&
        (errno != EINVAL || file->ended))
        return fail_input(error, "%s: broken UTF-16 after line %zu; save it as UTF-8", file->path,
                          file->line_number);
    memmove(file->raw, in, file->raw_size);
    file->end = (size_t)(out - file->text);
    return true;
}

/* A pipe has no offset, and so no such limit. */
static bool check_packing(const struct text_file *file, struct error *error)
{
    z_off_t unpacked = gztell(file->stream);
    if (!file->kept_whole || gzdirect(file->stream) || unpacked <= (z_off_t)TEXT_UNPACKED_ALLOWANCE)
        return true;
    z_off_t packed = gzoffset(file->stream);
    if (packed < 0 || unpacked / TEXT_UNPACKED_FACTOR <= packed)
        return true;
    return fail_input(error,
                      "%s unpacks to over %d times its size; if that is right, gunzip it first",
                      file->path, TEXT_UNPACKED_FACTOR);
}

static bool refill(struct text_file *file, struct error *error)
{
    file->end -= file->start;
    if (file->start)
        memmove(file->text, file->text + file->start, file->end);
    file->start = 0;
    if (file->end > file->line_limit)
        return fail_input(error, "%s:%zu: the line is longer than %s", file->path,
                          file->line_number + 1, format_size(file->line_limit).text);
    if (file->room < file->end + 2 * CHUNK) {
        size_t room = 2 * file->end + 2 * CHUNK;
        char *text = realloc(file->text, room);
        if (!text)
            return fail_memory(error);
        file->text = text, file->room = room;
    }

    int status, count = gzread(file->stream, file->raw + file->raw_size, CHUNK - file->raw_size);
    const char *cause = gzerror(file->stream, &status);
    /* Since 1.3.2, zlib tells of a cut file only once, with its last bytes. */
    if (count < 0 || status != Z_OK)
        return fail_input(error, "cannot read %s", cause); /* zlib's text starts with the path */
    if (!check_packing(file, error))
        return false;
    file->raw_size += (size_t)count;
    file->ended = count == 0;
    if (!file->started && !detect_encoding(file, error))
        return false;
    file->started = true;
    return decode(file, error);
}

/* Returns the line in UTF-8, or NULL if it has a byte that the encoding lacks. */
static char *recode_windows_1252(struct text_file *file, char *text, size_t size)
{
    size_t room = 3 * size;
    free(file->recoded);
    char *out = file->recoded = calloc(room + 1, 1);
    iconv_t converter = iconv_open("UTF-8", "WINDOWS-1252");
    if ((intptr_t)converter == -1)
        return NULL;
    bool done = out && iconv(converter, &text, &size, &out, &room) != (size_t)-1;
    iconv_close(converter);
    return done ? file->recoded : NULL;
}

static bool finish_line(struct text_file *file, size_t size, char **line, struct error *error)
{
    char *text = file->text + file->start;
    bool has_end = file->start + size < file->end;
    file->after_cr = has_end && text[size] == '\r';
    file->start += size + has_end;
    file->line_number++;
    text[size] = '\0';
    if (strlen(text) < size)
        return fail_input(error, "%s:%zu: a NUL byte; this is not a UTF-8 or UTF-16 text file",
                          file->path, file->line_number);
    size_t good = text_utf8_prefix(text, size);
    if (good < size && file->takes_windows_1252 && recode_windows_1252(file, text, size))
        text = file->recoded;
    else if (good < size)
        return fail_input(error, "%s:%zu: byte 0x%02x is not UTF-8; save the file as UTF-8",
                          file->path, file->line_number, (unsigned char)text[good]);
    /* Files joined with cat carry byte-order marks past the first line. */
    while (strncmp(text, "\xef\xbb\xbf", 3) == 0)
        text += 3;
    *line = text;
    return true;
}

bool text_file_next(struct text_file *file, char **line, struct error *error)
{
    for (size_t size = 0;;) {
        if (file->after_cr && file->start < file->end) {
            file->start += file->text[file->start] == '\n';
            file->after_cr = false;
        }
        for (; file->start + size < file->end; size++) {
            char byte = file->text[file->start + size];
            if (byte == '\n' || byte == '\r')
                return finish_line(file, size, line, error);
        }
        if (file->ended) {
            *line = NULL;
            return !size || finish_line(file, size, line, error);
        }
        if (!refill(file, error))
            return false;
    }
}

size_t text_file_line_number(const struct text_file *file)
{
    return file->line_number;
}

static bool refuse_size(const char *path, size_t limit, struct error *error)
{
    return fail_input(error, "%s is larger than the limit of %s", path, format_size(limit).text);
}

static bool check_size(const char *path, size_t limit, struct error *error)
{
    struct stat status;
    if ((strcmp(path, "-") ? stat(path, &status) : fstat(STDIN_FILENO, &status)) != 0)
        return true;
    return !S_ISREG(status.st_mode) || (size_t)status.st_size <= limit ||
           refuse_size(path, limit, error);
}

static bool copy_lines(struct text_file *file, FILE *out, size_t limit, struct error *error)
{
    char *line;
    for (size_t total = 0; text_file_next(file, &line, error);) {
        if (!line)
            return true;
        total += strlen(line) + 1;
        if (total > limit)
            return refuse_size(file->path, limit, error);
        if (fputs(line, out) == EOF || fputc('\n', out) == EOF)
            return fail_memory(error);
    }
    return false;
}

char *text_file_read(const char *path, size_t limit, size_t *size, struct error *error)
{
    struct text_file *file = check_size(path, limit, error) ? text_file_open(path, error) : NULL;
    if (!file)
        return NULL;
    file->kept_whole = true;
    char *text = NULL;
    FILE *out = allocated(open_memstream(&text, size), error);
    bool copied = out && copy_lines(file, out, limit, error);
    if (out && fclose(out) != 0 && copied)
        copied = fail_memory(error);
    text_file_close(file);
    if (copied)
        return text;
    free(text);
    return NULL;
}
