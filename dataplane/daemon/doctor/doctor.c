#include <limits.h>
#include <stdarg.h>

#include "common/rpc/management.h"
#include "dataplane/daemon/doctor/examination.h"
#include "dataplane/host/privileges.h"

static const struct {
    const char *name;
    void (*examine)(struct examination *exam);
} checks[] = {
    {"hugepages", examine_memory},        {"iommu", examine_iommu},
    {"drivers", examine_drivers},         {"cores", examine_cores},
    {"permissions", examine_permissions}, {"disk", examine_disk},
};

/* A path need not be UTF-8, and JSON must be. */
static json_t *format_text(const char *format, va_list arguments)
{
    char text[2048];
    vsnprintf(text, sizeof text, format, arguments);
    size_t size = strlen(text);
    for (size_t at = 0; (at += text_utf8_prefix(text + at, size - at)) < size;)
        text[at] = '?';
    return json_string(text);
}

static void give_up(struct examination *exam)
{
    json_decref(exam->findings);
    exam->findings = NULL;
}

void doctor_find(struct examination *exam, enum doctor_verdict verdict, const char *format, ...)
{
    static const char *const verdicts[] = {"ok", "advice", "problem"};
    va_list arguments;
    va_start(arguments, format);
    json_t *row = json_pack("{ss ss so sn}", "check", exam->check, "verdict", verdicts[verdict],
                            "finding", format_text(format, arguments), "mend");
    va_end(arguments);
    if (json_array_append_new(exam->findings, row) != 0)
        give_up(exam);
}

void doctor_mend(struct examination *exam, const char *format, ...)
{
    json_t *last = json_array_get(exam->findings, json_array_size(exam->findings) - 1);
    va_list arguments;
    va_start(arguments, format);
    if (json_object_set_new(last, "mend", format_text(format, arguments)) != 0)
        give_up(exam);
    va_end(arguments);
}

/* Such an error gives its cause, and after a full stop or a semicolon the fix. */
void doctor_judge(struct examination *exam, enum doctor_verdict verdict, const struct error *error)
{
    const char *end = strstr(error->text, ". ");
    end = end ? end : strstr(error->text, "; ");
    doctor_find(exam, verdict, "%.*s", end ? (int)(end - error->text) : INT_MAX, error->text);
    doctor_mend(exam, "%s", end ? end + 2 : "Change that in the configuration");
}

size_t doctor_add_shortfalls(struct examination *exam, enum shortfall_topic topic, int port)
{
    size_t count = 0;
    for (size_t i = 0; i < exam->resources.shortfalls.count; i++) {
        const struct shortfall *shortfall = &exam->resources.shortfalls.items[i];
        if (shortfall->topic != topic || shortfall->port != port)
            continue;
        doctor_judge(exam, shortfall->weight == SHORTFALL_STOPS ? DOCTOR_PROBLEM : DOCTOR_ADVICE,
                     &shortfall->error);
        count++;
    }
    return count;
}

bool doctor_is_nic(const struct examination *exam, const char *address)
{
    return host_number(exam->root, 0, "/sys/bus/pci/devices/%s/class", address) >> 8 == 0x0200;
}

static bool is_running(const struct management_section *management)
{
    struct socket_path usual = management_default_path();
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    bool running =
        fd >= 0 && !socket_file_connect(fd, management->socket ? management->socket : usual.text);
    if (fd >= 0)
        close(fd);
    return running;
}

json_t *doctor_examine(const struct config *config, const char *root)
{
    struct examination exam = {.config = config, .root = root, .findings = json_array()};
    bool running = config->origin && is_running(&config->management);
    privileges_judge_for("cairnd");
    resources_find(config, root, running ? ROUTER_RUNNING : ROUTER_STARTING, &exam.resources);
    for (size_t i = 0; i < COUNT_OF(checks); i++) {
        exam.check = checks[i].name;
        checks[i].examine(&exam);
    }
    return exam.findings;
}
