#include "common/rpc/tls.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include <openssl/err.h>
#include <openssl/x509v3.h>

struct identity {
    EVP_PKEY *key;
    X509 *certificate, *authority;
};

/* OpenSSL would otherwise ask the terminal for the password of an encrypted key. */
static int no_password(char *buffer, int size, int writing, void *context)
{
    return -1;
}

static bool read_identity(const char *path, struct identity *identity, struct error *error)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return fail_input(error, "cannot open it: %s", strerror(errno));
    struct stat status;
    bool exposed = fstat(fileno(file), &status) == 0 && status.st_mode & S_IRWXO;
    identity->key = PEM_read_PrivateKey(file, NULL, no_password, NULL);
    rewind(file);
    identity->certificate = PEM_read_X509(file, NULL, no_password, NULL);
    identity->authority = PEM_read_X509(file, NULL, no_password, NULL);
    fclose(file);
    ERR_clear_error();
    if (!identity->key || !identity->certificate || !identity->authority)
        return fail_input(error, "it must hold a private key, its certificate and the authority's; "
                                 "`cairn control keys` makes such files");
    return !exposed || fail_input(error, "any user may open it; run `chmod o= %s`", path);
}

static bool check_identity(const struct identity *identity, enum tls_role role, struct error *error)
{
    int purpose = role == TLS_ROUTER ? X509_PURPOSE_SSL_SERVER : X509_PURPOSE_SSL_CLIENT;
    if (X509_check_private_key(identity->certificate, identity->key) != 1)
        return fail_input(error, "its certificate is for another key");
    if (X509_check_purpose(identity->certificate, purpose, 0) != 1)
        return fail_input(error, "it is not a %s's key file",
                          role == TLS_ROUTER ? "router" : "controller");
    /* It may be the clock that is wrong, and a later start then works. */
    return X509_cmp_current_time(X509_get0_notAfter(identity->certificate)) > 0 ||
           fail_system(error, "its certificate has expired, by this host's clock; `cairn control "
                              "keys` makes a new one");
}

static SSL_CTX *configure(const struct identity *identity, enum tls_role role, struct error *error)
{
    SSL_CTX *context = SSL_CTX_new(role == TLS_ROUTER ? TLS_server_method() : TLS_client_method());
    /* The store starts empty, so the host's public authorities count for nothing. */
    if (context && SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) &&
        SSL_CTX_use_certificate(context, identity->certificate) &&
        SSL_CTX_use_PrivateKey(context, identity->key) && SSL_CTX_set_num_tickets(context, 0) &&
        X509_STORE_add_cert(SSL_CTX_get_cert_store(context), identity->authority)) {
        SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
        SSL_CTX_set_options(context, SSL_OP_IGNORE_UNEXPECTED_EOF); /* lines have their own ends */
        return context;
    }
    error_set(error, ERROR_INPUT, "OpenSSL refuses it: %s", tls_failure(NULL, ERR_get_error()));
    SSL_CTX_free(context);
    return NULL;
}

SSL_CTX *tls_context_create(const char *key_file, enum tls_role role, struct error *error)
{
    struct identity identity = {0};
    SSL_CTX *context =
        read_identity(key_file, &identity, error) && check_identity(&identity, role, error)
            ? configure(&identity, role, error)
            : NULL;
    if (!context)
        error_wrap(error, "%s", key_file);
    EVP_PKEY_free(identity.key);
    X509_free(identity.certificate);
    X509_free(identity.authority);
    ERR_clear_error();
    return context;
}

bool tls_peer_is(const SSL *ssl, const char *name, struct error *error)
{
    const X509 *peer = SSL_get0_peer_certificate(ssl);
    char given[256] = "";
    if (peer)
        X509_NAME_get_text_by_NID(X509_get_subject_name(peer), NID_commonName, given, sizeof given);
    return strcmp(given, name) == 0 ||
           fail_system(error, "it has the key file of '%s', not that of '%s'", given, name);
}

const char *tls_failure(const SSL *ssl, unsigned long code)
{
    if (ssl && SSL_get_verify_result(ssl) != X509_V_OK)
        return X509_verify_cert_error_string(SSL_get_verify_result(ssl));
    const char *reason = code ? ERR_reason_error_string(code) : NULL;
    return reason ? reason : "the connection was closed";
}
