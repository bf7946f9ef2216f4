/* Serves one file in signed segments, read from the disk as they are asked for. One thread. */
#pragma once

#include <sys/stat.h>

#include "ndn/segments.h"
#include "tools/gen/producer.h"
#include "tools/gen/tester.h"

#define SERVE_PREFIX "/cairn/file"

struct serve_options {
    const char *path;
    struct name name; /* if its `bytes` is NULL, SERVE_PREFIX and the file's own name are used */
    uint64_t segment_size, freshness;
    uint64_t duration; /* 0 is until interrupted */
};

struct served_file {
    struct serve_options options;
    int fd;
    struct stat status; /* when it was opened */
    uint64_t version, segments;
    struct name_buffer name, versioned, metadata, final_block;
    struct producer_counts counts;
    uint64_t segments_sent, time;
};

/* Opens the file. Its version is the time of this call, so that no cache can mix the segments of
 * two runs. Call serve_close even if this fails. */
bool serve_open(struct served_file *file, const struct serve_options *options, struct error *error);
void serve_close(struct served_file *file);

/* Serves until the duration is over or the process is interrupted. Fails if the file changes, since
 * one version would then name two contents. */
bool serve_run(struct served_file *file, const struct tester *tester, struct error *error);
