#include "model/registry.h"

#include "base/error.h"
#include "base/files.h"
#include "base/process.h"
#include "base/text.h"
#include "model/sources.h"

#include <dlfcn.h>
#include <string.h>

enum { CAPACITY = 256 };

static struct {
    Entry entry[CAPACITY];
    const char *name[CAPACITY + 1];
    int count;
} registries[KIND_COUNT];

/* Registration happens inside dlopen, which has no way to pass these. */
static struct {
    Digest digest;
    const char *file;
    FbError error;
    int added;
} loading;

int registry_count(Kind kind) { return registries[kind].count; }

const Entry *registry_entry(Kind kind, int index)
{
    return index >= 0 && index < registries[kind].count ? &registries[kind].entry[index] : NULL;
}

const char *const *registry_names(Kind kind) { return registries[kind].name; }

const Entry *registry_find(Kind kind, const char *name)
{
    return registry_entry(kind, text_index(registries[kind].name, name));
}

void registry_hash(const Entry *entry, Hasher *hasher)
{
    hasher_text(hasher, entry->name);
    hasher_number(hasher, entry->revision);
    hasher_text(hasher, entry->plugin.hex);
    hasher_text(hasher, entry->source);
    hasher_text(hasher, core_digest);
}

const FbMap *fb_map(int index)
{
    const Entry *entry = registry_entry(KIND_MAP, index);
    return entry ? entry->map : NULL;
}

int fb_map_index(const char *name) { return text_index(registries[KIND_MAP].name, name); }

static bool is_admissible(Kind kind, const Entry *entry, bool complete)
{
    FbError *error = &loading.error;
    if (!entry->name || !*entry->name || !complete)
        return fb_refuse(error, "a descriptor lacks its name or a required field");
    if (registry_find(kind, entry->name))
        return fb_refuse(error, "the name '%s' is taken", entry->name);
    if (registries[kind].count == CAPACITY)
        return fb_refuse(error, "more than %d of one kind are registered", CAPACITY);
    int count = 0;
    for (const FbParameter *p = entry->parameters; p->name; p++, count++)
        if (kind == KIND_METHOD && (p->type >= FB_FILE || strchr(p->name, '#')))
            return fb_refuse(error, "%s: a method's parameters are numbers and choices, unlike '%s'", entry->name,
                             p->name);
    if (count > FB_MAX_PARAMETERS || (kind == KIND_METHOD && entry->size > FB_MAX_STATE))
        return fb_refuse(error, "%s: at most %d parameters and %d bytes of state are allowed", entry->name,
                         FB_MAX_PARAMETERS, FB_MAX_STATE);
    return true;
}

static void add(Kind kind, Entry entry, bool complete)
{
    static const FbParameter none[] = {{0}};
    entry.parameters = entry.parameters ? entry.parameters : none;
    static const char *const no_columns[] = {NULL};
    entry.columns = entry.columns ? entry.columns : no_columns;
    entry.summary = entry.summary ? entry.summary : "";
    entry.plugin = loading.digest;
    entry.source = loading.file && !entry.plugin.hex[0] ? source_digest(loading.file) : "";
    loading.file = NULL;
    if (!is_admissible(kind, &entry, complete))
        return;
    int at = registries[kind].count++;
    for (; at > 0 && strcmp(registries[kind].name[at - 1], entry.name) > 0; at--) {
        registries[kind].entry[at] = registries[kind].entry[at - 1];
        registries[kind].name[at] = registries[kind].name[at - 1];
    }
    registries[kind].entry[at] = entry;
    registries[kind].name[at] = entry.name;
    loading.added++;
}

static bool is_known_version(int version)
{
    return version == FB_INTERFACE_VERSION ||
           fb_refuse(&loading.error, "it was built for interface version %d, and this program has %d", version,
                     FB_INTERFACE_VERSION);
}

void fb_register_source(const char *file) { loading.file = file; }

void fb_register_method(const FbMethod *m, int interface_version)
{
    if (is_known_version(interface_version))
        add(KIND_METHOD, (Entry){m->name, m->summary, m->revision, m->parameters, m->size, .method = m},
            m->configure && m->step);
}

void fb_register_map(const FbMap *m, int interface_version)
{
    if (is_known_version(interface_version))
        add(KIND_MAP, (Entry){m->name, m->summary, m->revision, .map = m},
            m->certify && m->step && (m->blocks == 1 || m->blocks == 2));
}

void fb_register_generator(const FbGenerator *g, int interface_version)
{
    if (is_known_version(interface_version))
        add(KIND_PROBLEM, (Entry){g->name, g->summary, g->revision, g->parameters, g->size, .generator = g},
            g->build != NULL);
}

static void try_loading(void *path) { dlopen(((Path *)path)->text, RTLD_NOW | RTLD_LOCAL); }

bool registry_load_plugin(const char *path, FbError *error)
{
    Path absolute = path_absolute(path); /* a bare name would be looked up among the system's libraries */
    if (!digest_file(path, &loading.digest, error))
        return false;
    if (dlopen(absolute.text, RTLD_NOW | RTLD_NOLOAD))
        return true;
    if (!call_isolated(try_loading, &absolute, sizeof absolute, error))
        return refuse_at(error, path, 0, "%s while it was loaded", error->message);
    loading.error.status = FB_OK;
    loading.added = 0;
    if (!dlopen(absolute.text, RTLD_NOW | RTLD_LOCAL))
        return refuse_at(error, path, 0, "cannot be loaded: %s", dlerror());
    if (loading.error.status != FB_OK)
        return refuse_at(error, path, 0, "%s", loading.error.message);
    return loading.added > 0 ||
           refuse_at(
               error, path, 0,
               "registers nothing; a plug-in ends with FB_REGISTER_MAP, FB_REGISTER_METHOD or FB_REGISTER_GENERATOR");
}
