#include "control/controller/keys.h"

#include <ctype.h>
#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>

#include "common/json.h"
#include "common/os/new_file.h"
#include "common/rpc/tls.h"

/* A day's grace lets hosts with slow clocks take a new certificate. */
enum { DAY = 86400, HOLDER_DAYS = 3650, AUTHORITY_DAYS = 3 * HOLDER_DAYS };

struct key_holder {
    EVP_PKEY *key;
    X509 *certificate;
};

struct making {
    const char *folder;
    bool renew;
    struct key_holder authority;
    json_t *rows;
    struct error *error;
};

static void holder_free(struct key_holder *holder)
{
    EVP_PKEY_free(holder->key);
    X509_free(holder->certificate);
}

static bool extend(X509 *certificate, X509 *issuer, int kind, const char *value)
{
    X509V3_CTX context;
    X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
    X509_EXTENSION *extension = X509V3_EXT_conf_nid(NULL, &context, kind, value);
    bool added = extension && X509_add_ext(certificate, extension, -1);
    X509_EXTENSION_free(extension);
    return added;
}

/* `usage` is serverAuth or clientAuth, or NULL for the authority, which signs for itself. */
static bool certify(struct key_holder *holder, const char *name, const char *usage,
                    const struct key_holder *authority, struct error *error)
{
    uint64_t serial;
    X509 *made = holder->certificate = X509_new();
    holder->key = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
    X509 *issuer = authority->certificate;
    return (made && holder->key && RAND_bytes((unsigned char *)&serial, sizeof serial) == 1 &&
            X509_set_version(made, X509_VERSION_3) &&
            ASN1_INTEGER_set_uint64(X509_get_serialNumber(made), serial | 1) &&
            X509_gmtime_adj(X509_getm_notBefore(made), -DAY) &&
            X509_time_adj_ex(X509_getm_notAfter(made), usage ? HOLDER_DAYS : AUTHORITY_DAYS, 0,
                             NULL) &&
            X509_NAME_add_entry_by_NID(X509_get_subject_name(made), NID_commonName, MBSTRING_UTF8,
                                       (const unsigned char *)name, -1, -1, 0) &&
            X509_set_issuer_name(made, X509_get_subject_name(issuer)) &&
            X509_set_pubkey(made, holder->key) &&
            extend(made, issuer, NID_basic_constraints,
                   usage ? "critical,CA:FALSE" : "critical,CA:TRUE,pathlen:0") &&
            extend(made, issuer, NID_key_usage,
                   usage ? "critical,digitalSignature" : "critical,keyCertSign") &&
            extend(made, issuer, NID_subject_key_identifier, "hash") &&
            (!usage || (extend(made, issuer, NID_ext_key_usage, usage) &&
                        extend(made, issuer, NID_authority_key_identifier, "keyid"))) &&
            X509_sign(made, authority->key, NULL) > 0) ||
           fail_system(error, "cannot make the certificate of '%.100s': %s", name,
                       tls_failure(NULL, ERR_get_error()));
}

static bool write_file(const char *path, const struct key_holder *holder, X509 *authority,
                       struct error *error)
{
    struct new_file file;
    mode_t mask = umask(0077);
    bool opened = new_file_open(&file, path, error);
    umask(mask);
    if (!opened)
        return false;
    if (PEM_write_PrivateKey(file.out, holder->key, NULL, NULL, 0, NULL, NULL) &&
        PEM_write_X509(file.out, holder->certificate) &&
        (!authority || PEM_write_X509(file.out, authority)))
        return new_file_commit(&file, error);
    new_file_abandon(&file);
    return fail_system(error, "cannot write %s", path);
}

static bool list_file(struct making *making, const char *path, const char *holder, bool made)
{
    return json_array_append_new(making->rows, json_pack("{ss% ss sb}", "file", path,
                                                         text_utf8_prefix(path, strlen(path)),
                                                         "holder", holder, "made", made)) == 0 ||
           fail_memory(making->error);
}

static bool has_file(const struct making *making, const char *name)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", making->folder, name);
    return access(path, F_OK) == 0;
}

static bool open_authority(struct making *making)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/authority.key", making->folder);
    struct key_holder *authority = &making->authority;
    FILE *file = fopen(path, "re");
    if (!file && errno != ENOENT)
        return fail_input(making->error, "cannot open %s: %s", path, strerror(errno));
    if (!file && !making->renew && has_file(making, "controller.pem"))
        return fail_input(making->error,
                          "%s is missing, and a new authority would lock out the keys in use; put "
                          "it back, or give --renew to replace them all",
                          path);
    if (!file) {
        making->renew = true; /* what an earlier authority signed is of no use with this one */
        return certify(authority, "Cairn domain authority", NULL, authority, making->error) &&
               write_file(path, authority, NULL, making->error) &&
               list_file(making, path, "the authority", true);
    }
    authority->key = PEM_read_PrivateKey(file, NULL, NULL, (void *)"");
    authority->certificate = PEM_read_X509(file, NULL, NULL, NULL);
    fclose(file);
    if (!authority->key || !authority->certificate ||
        X509_check_private_key(authority->certificate, authority->key) != 1)
        return fail_input(making->error, "%s is not an authority's key and certificate", path);
    return list_file(making, path, "the authority", false);
}

static bool make_holder(struct making *making, const char *file, const char *name,
                        const char *usage)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s.pem", making->folder, file);
    struct key_holder holder = {0};
    bool wanted = making->renew || access(path, F_OK) != 0;
    bool done =
        !wanted || (certify(&holder, name, usage, &making->authority, making->error) &&
                    write_file(path, &holder, making->authority.certificate, making->error));
    holder_free(&holder);
    return done && list_file(making, path, name, wanted);
}

/* A name is any text, and a file's name is not. */
static bool make_router(struct making *making, const char *name)
{
    char file[sizeof "router-" + 3 * KEY_NAME_LIMIT] = "router-", *at = file + strlen(file);
    for (const unsigned char *byte = (const unsigned char *)name; *byte; byte++)
        at += sprintf(at, isalnum(*byte) || strchr("-_.", *byte) ? "%c" : "%%%02X", *byte);
    return make_holder(making, file, name, "serverAuth");
}

static bool make_all(struct making *making, const char *const *names, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (!*names[i] || strlen(names[i]) > KEY_NAME_LIMIT ||
            text_utf8_prefix(names[i], strlen(names[i])) < strlen(names[i]))
            return fail_input(
                making->error,
                "'%.100s' cannot be on a certificate, which takes 1 to %d bytes of UTF-8", names[i],
                KEY_NAME_LIMIT);
    if (mkdir(making->folder, 0700) != 0 && errno != EEXIST)
        return fail_input(making->error, "cannot make %s: %s", making->folder, strerror(errno));
    bool done =
        open_authority(making) && make_holder(making, "controller", "controller", "clientAuth");
    for (size_t i = 0; done && i < count; i++)
        done = make_router(making, names[i]);
    return done;
}

json_t *keys_make(const char *folder, struct list routers, bool renew, struct error *error)
{
    struct making making = {folder, renew, .rows = allocated(json_array(), error), .error = error};
    bool done = making.rows && make_all(&making, routers.items, routers.count);
    holder_free(&making.authority);
    return json_if_whole(making.rows, done);
}
