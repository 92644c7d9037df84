/* The one file that knows Nettle. */
#include "source/hash.h"

#include "base/common.h"
#include "base/library.h"

size_t platter_hash_digits(const char *text)
{
    return strspn(text, "0123456789abcdefABCDEF");
}

const char *platter_hash_name(size_t digits)
{
    return digits == MD5_DIGITS      ? "MD5"
           : digits == SHA1_DIGITS   ? "SHA-1"
           : digits == SHA256_DIGITS ? "SHA-256"
           : digits == SHA512_DIGITS ? "SHA-512"
                                     : NULL;
}

#ifdef PLATTER_HAVE_NETTLE
#include <nettle/nettle-meta.h>
#include <nettle/version.h>

static const struct nettle_hash *md5, *sha1, *sha256, *sha512;

static const struct nettle_hash *kind_of(const hasher *hash)
{
    return hash->digits == MD5_DIGITS      ? md5
           : hash->digits == SHA1_DIGITS   ? sha1
           : hash->digits == SHA256_DIGITS ? sha256
                                           : sha512;
}

bool platter_hash_start(hasher *hash, size_t digits, platter_error *error)
{
    static const platter_symbol symbols[] = {{"nettle_md5", &md5},
                                             {"nettle_sha512", &sha512},
                                             {"nettle_sha1", &sha1},
                                             {"nettle_sha256", &sha256},
                                             {NULL, NULL}};
    hash->digits = digits;
    if (!platter_library_load(PLATTER_HAVE_NETTLE, NULL, symbols, error))
        return false;
    if (kind_of(hash)->context_size > sizeof hash->state)
        return platter_fail_memory(error);
    kind_of(hash)->init(hash->state);
    return true;
}

void platter_hash_add(hasher *hash, const uint8_t *bytes, size_t length)
{
    kind_of(hash)->update(hash->state, length, bytes);
}

void platter_hash_finish(hasher *hash, char *text)
{
    uint8_t digest[SHA512_DIGITS / 2];
#if NETTLE_VERSION_MAJOR >= 4
    kind_of(hash)->digest(hash->state, digest);
#else
    kind_of(hash)->digest(hash->state, hash->digits / 2, digest);
#endif
    for (size_t i = 0; i < hash->digits / 2; i++)
        snprintf(text + 2 * i, 3, "%02x", digest[i]);
}
#else
bool platter_hash_start(hasher *hash, size_t digits, platter_error *error)
{
    hash->digits = digits;
    return platter_library_lack("nettle-dev", error);
}

/* Neither is reached, since no hash can start. */
void platter_hash_add(hasher *hash, const uint8_t *bytes, size_t length)
{
    (void)hash;
    (void)bytes;
    (void)length;
}

void platter_hash_finish(hasher *hash, char *text)
{
    (void)hash;
    text[0] = '\0';
}
#endif
