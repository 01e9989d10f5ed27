#include "store/database.h"

#include "base/error.h"
#include "base/process.h"
#include "base/system.h"
#include "base/text.h"
#include "store/schema.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_STATEMENTS = 96, HEADER_SIZE = 100, BUSY_MILLISECONDS = 20, PATIENCE_MILLISECONDS = 600000 };
static const double BATCH_SECONDS = 0.3;

struct Store {
    Path path;
    sqlite3 *db;
    int lock;   /* -1 for a reader */
    bool sound; /* its structure has been checked */
    FbError error;
    double began;
    int statement_count;
    struct {
        const char *sql;
        sqlite3_stmt *statement;
    } prepared[MOST_STATEMENTS];
};

Path store_path(const char *folder) { return path_format("%s/runs.db", folder); }

bool store_ok(const Store *store, FbError *error)
{
    if (store->error.status != FB_OK && error)
        *error = store->error;
    return store->error.status == FB_OK;
}

void store_fail(Store *store, const FbError *error)
{
    if (store_ok(store, NULL))
        store->error = *error;
}

static bool refuse_damaged(const char *path, const char *detail, FbError *error)
{
    return refuse_at(error, path, 0,
                     "the database is damaged (%s), and was left untouched; move it away, or choose another folder",
                     detail);
}

static bool succeeded(Store *store, int code)
{
    if (code == SQLITE_OK || code == SQLITE_ROW || code == SQLITE_DONE)
        return true;
    if (!store_ok(store, NULL))
        return false;
    const char *path = store->path.text, *message = sqlite3_errmsg(store->db);
    const int cause = sqlite3_system_errno(store->db);
    if (interrupted())
        return error_interrupted(&store->error);
    if (code == SQLITE_CORRUPT || code == SQLITE_NOTADB || (code == SQLITE_ERROR && strstr(message, "no such")))
        return refuse_damaged(path, message, &store->error);
    if (code == SQLITE_FULL || code == SQLITE_IOERR)
        return fb_fail(&store->error,
                       "%s: %s%s%s; the disk may be full. What was stored is safe, and the next run resumes from it",
                       path, message, cause ? ": " : "", cause ? strerror(cause) : "");
    return fb_fail(&store->error, "%s: %s", path, message);
}

sqlite3_stmt *store_query(Store *store, const char *sql, const Binding *bindings, size_t count)
{
    int at = 0;
    while (at < store->statement_count && store->prepared[at].sql != sql)
        at++;
    if (at == MOST_STATEMENTS)
        fb_fail(&store->error, "too many prepared statements");
    if (!store_ok(store, NULL))
        return NULL;
    if (at == store->statement_count) {
        if (!succeeded(store, sqlite3_prepare_v2(store->db, sql, -1, &store->prepared[at].statement, NULL)))
            return NULL;
        store->prepared[store->statement_count++].sql = sql;
    }
    sqlite3_stmt *statement = store->prepared[at].statement;
    sqlite3_reset(statement);
    for (int k = 0; k < (int)count; k++) {
        const Binding *b = &bindings[k];
        succeeded(store, b->type == BIND_INTEGER ? sqlite3_bind_int64(statement, k + 1, b->integer)
                         : b->type == BIND_REAL  ? sqlite3_bind_double(statement, k + 1, b->real)
                         : b->type == BIND_TEXT  ? sqlite3_bind_text(statement, k + 1, b->data, -1, SQLITE_STATIC)
                                                 : sqlite3_bind_blob64(statement, k + 1, b->data,
                                                                       (sqlite3_uint64)b->integer, SQLITE_STATIC));
    }
    return statement;
}

bool store_next(Store *store, sqlite3_stmt *statement)
{
    if (!statement || !store_ok(store, NULL))
        return false;
    const int code = sqlite3_step(statement);
    succeeded(store, code);
    return code == SQLITE_ROW;
}

long store_integer(Store *store, const char *sql, const Binding *bindings, size_t count)
{
    sqlite3_stmt *statement = store_query(store, sql, bindings, count);
    const long value = store_next(store, statement) ? sqlite3_column_int64(statement, 0) : 0;
    sqlite3_reset(statement);
    return value;
}

void store_script(Store *store, const char *sql)
{
    if (store_ok(store, NULL))
        succeeded(store, sqlite3_exec(store->db, sql, NULL, NULL, NULL));
}

void store_write(Store *store, const char *sql, const Binding *bindings, size_t count)
{
    if (sqlite3_get_autocommit(store->db)) {
        store_script(store, "BEGIN IMMEDIATE");
        store->began = clock_seconds();
    }
    store_next(store, store_query(store, sql, bindings, count));
}

void store_commit(Store *store)
{
    if (!sqlite3_get_autocommit(store->db))
        store_script(store, "COMMIT");
}

void store_commit_if_due(Store *store)
{
    if (clock_seconds() - store->began > BATCH_SECONDS)
        store_commit(store);
}

double column_real(sqlite3_stmt *statement, int column)
{
    return sqlite3_column_type(statement, column) == SQLITE_NULL ? NAN : sqlite3_column_double(statement, column);
}

const char *column_text(sqlite3_stmt *statement, int column)
{
    const unsigned char *text = sqlite3_column_text(statement, column);
    return text ? (const char *)text : "";
}

Stamp store_stamp(const Store *store)
{
    Stamp stamp = {""};
    struct stat status;
    if (stat(store->path.text, &status) == 0)
        text_append(stamp.text, sizeof stamp.text, "%lu %ld %ld.%09ld", (unsigned long)status.st_ino,
                    (long)status.st_size, (long)status.st_ctim.tv_sec, status.st_ctim.tv_nsec);
    return stamp;
}

static long big_endian(const unsigned char *bytes)
{
    return (long)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

/* Looks at the header before SQLite does, since even opening a file may change it. */
static bool check_header(const char *path, StoreMode mode, FbError *error)
{
    unsigned char header[HEADER_SIZE] = {0};
    if (!path_exists(path))
        return mode == STORE_WRITE || refuse_at(error, path, 0, "does not exist; `flagbench run` makes it");
    FILE *file = file_open(path, error);
    if (!file)
        return false;
    const size_t size = fread(header, 1, sizeof header, file);
    fclose(file);
    if (size == 0)
        return true;
    if (size < sizeof header || memcmp(header, "SQLite format 3", 16) != 0)
        return refuse_at(error, path, 0, "is not a flagbench database, or is damaged, and was left untouched");
    if (big_endian(header + 68) != STORE_APPLICATION_ID)
        return refuse_at(error, path, 0, "is another program's database, not flagbench's, and was left untouched");
    const long version = big_endian(header + 60);
    if (version > STORE_VERSION)
        return refuse_at(
            error, path, 0,
            "has format version %ld, from a newer flagbench than this one, which reads up to %d; it was left untouched",
            version, STORE_VERSION);
    return version > 0 || refuse_damaged(path, "it has no format version", error);
}

static bool take_lock(Store *store, const char *folder, FbError *error)
{
    if (!make_folders(folder, error))
        return false;
    store->lock = open(path_format("%s/.lock", folder).text, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (store->lock < 0 || access(folder, W_OK) != 0 ||
        (path_exists(store->path.text) && access(store->path.text, W_OK) != 0))
        return fb_fail(error, "cannot write results in %s: %s", folder, strerror(errno));
    /* A file system that has no such locks is not a reason to refuse. */
    if (flock(store->lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fb_fail(error,
                       "%s is in use by another flagbench; wait for it to finish, or choose another folder with --out",
                       folder);
    return true;
}

static int wait_for_lock(void *context, int attempts)
{
    sqlite3_sleep(BUSY_MILLISECONDS);
    return !interrupted() && attempts < PATIENCE_MILLISECONDS / BUSY_MILLISECONDS;
}

/* The lock file remembers the database as its last writer left it, which spares an unchanged one a full reading. */
static bool is_as_last_left(const Store *store, const char *folder)
{
    Stamp left = {""};
    const int file = open(path_format("%s/.lock", folder).text, O_RDONLY | O_CLOEXEC);
    const bool has_stamp = file >= 0 && read(file, left.text, sizeof left.text - 1) > 0;
    if (file >= 0)
        close(file);
    return has_stamp && strcmp(left.text, store_stamp(store).text) == 0;
}

static void check_structure(Store *store)
{
    sqlite3_stmt *check = store_query(store, "PRAGMA quick_check(1)", NO_BINDINGS);
    if (store_next(store, check) && strcmp(column_text(check, 0), "ok") != 0) {
        const char *finding = strrchr(column_text(check, 0), '\n');
        refuse_damaged(store->path.text, finding ? finding + 1 : column_text(check, 0), &store->error);
    }
    sqlite3_reset(check);
    sqlite3_reset(store_query(store,
                              "SELECT 1 FROM experiment, shard, provenance, instance, block, instance_value, saddle, "
                              "run, run_value, picture, history, member",
                              NO_BINDINGS));
}

static bool connect_to(Store *store, const char *folder, StoreMode mode, FbError *error)
{
    /* A reader opens for writing too, where it may: only so can it roll back what a killed writer left half done. */
    const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | (mode == STORE_WRITE ? SQLITE_OPEN_CREATE : 0);
    if (succeeded(store, sqlite3_open_v2(path_absolute(store->path.text).text, &store->db, flags, NULL))) {
        sqlite3_busy_handler(store->db, wait_for_lock, NULL);
        sqlite3_db_config(store->db, SQLITE_DBCONFIG_TRUSTED_SCHEMA, 0, NULL);
    }
    if (store_integer(store, "PRAGMA page_count", NO_BINDINGS) > 0) {
        if (!is_as_last_left(store, folder))
            check_structure(store);
        if (mode == STORE_WRITE)
            schema_migrate(store);
        else
            schema_present(store, "main", "");
    } else if (mode == STORE_WRITE) {
        schema_create(store);
    } else if (store_ok(store, NULL)) {
        refuse_at(&store->error, store->path.text, 0, "holds no results yet");
    }
    store->sound = store_ok(store, error);
    return store->sound;
}

Store *store_open(const char *folder, StoreMode mode, FbError *error)
{
    Store *store = calloc(1, sizeof *store);
    if (!store) {
        error_no_memory(error);
        return NULL;
    }
    store->path = store_path(folder);
    store->lock = -1;
    if (check_header(store->path.text, mode, error) && (mode == STORE_READ || take_lock(store, folder, error)) &&
        connect_to(store, folder, mode, error))
        return store;
    store_close(store);
    return NULL;
}

void store_close(Store *store)
{
    if (!store)
        return;
    for (int k = 0; k < store->statement_count; k++)
        sqlite3_finalize(store->prepared[k].statement);
    sqlite3_close(store->db);
    if (store->lock >= 0) {
        const Stamp stamp = store->sound && store_ok(store, NULL) ? store_stamp(store) : (Stamp){""};
        if (ftruncate(store->lock, 0) == 0)
            dprintf(store->lock, "%s", stamp.text);
        close(store->lock);
    }
    free(store);
}
