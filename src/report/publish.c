#include "report/publish.h"

#include "base/text.h"
#include "report/gallery.h"
#include "report/gnuplot.h"
#include "report/html.h"
#include "version.h"

#include <string.h>
#include <unistd.h>

typedef struct {
    const Publication *publication;
    Plotter plotter;
    Draft report, manifest; /* the manifest has the database's stamp, then the figures' names */
} Press;

static Path manifest_path(const char *folder) { return path_format("%s/.published", folder); }

static Path stamp_line(Store *store) { return path_format("%s %s", store_stamp(store).text, FLAGBENCH_COMMIT); }

static bool is_up_to_date(Store *store, const char *folder)
{
    static const char *const extensions[] = {"gp", "png", "svg", "pdf"};
    Arena arena = {0};
    TextFile manifest;
    FbError ignored;
    const char *line =
        text_file_read(&manifest, &arena, manifest_path(folder).text, &ignored) ? text_file_line(&manifest) : NULL;
    bool current =
        line && strcmp(line, stamp_line(store).text) == 0 && path_exists(path_format("%s/report.html", folder).text);
    while (current && (line = text_file_line(&manifest)) != NULL)
        for (size_t k = 0; k < COUNT_OF(extensions); k++)
            current &= path_exists(path_format("%s/figures/%s.%s", folder, line, extensions[k]).text);
    arena_free(&arena);
    return current;
}

static bool receive(void *context, const Figure *figure, FbError *error)
{
    Press *press = context;
    if (press->publication->report)
        html_figure(press->report.out, figure);
    if (press->manifest.out)
        fprintf(press->manifest.out, "%s\n", figure->name);
    return !press->publication->plots || plotter_draw(&press->plotter, figure, error);
}

static bool show_experiments(Store *store, Press *press, FbError *error)
{
    const Viewer viewer = {press, receive, press->publication->warn};
    const long last = catalog_last_experiment(store);
    bool ok = gallery_show(store, last, "", &viewer, error);
    for (long id = 0;
         ok && press->publication->all &&
         (id = store_integer(store, "SELECT min(id) FROM experiment WHERE id > ?", BINDINGS(bind_integer(id)))) > 0;)
        ok = id == last || gallery_show(store, id, path_format("earlier-%ld", id).text, &viewer, error);
    catalog_choose(store, press->publication->all ? ALL_EXPERIMENTS : last);
    return ok;
}

bool publish(Store *store, const char *folder, const Publication *publication, bool *drawn, FbError *error)
{
    Press press = {.publication = publication,
                   .plotter = {.folder = path_format("%s/figures", folder), .available = program_on_path("gnuplot")}};
    *drawn = true;
    if (publication->only_if_stale && is_up_to_date(store, folder))
        return true;
    *drawn = press.plotter.available;
    unlink(manifest_path(folder).text);

    bool ok = !publication->only_if_stale || draft_open(&press.manifest, manifest_path(folder).text, error);
    if (press.manifest.out)
        fprintf(press.manifest.out, "%s\n", stamp_line(store).text);
    if (ok && publication->report)
        ok = draft_open(&press.report, path_format("%s/report.html", folder).text, error) &&
             html_begin(press.report.out, store, error);
    ok = ok && show_experiments(store, &press, error);
    if (press.report.out)
        ok = draft_close(&press.report, ok && html_end(press.report.out, store, error), error);
    FbError later;
    ok = plotter_finish(&press.plotter, ok ? error : &later) && ok;
    return press.manifest.out ? draft_close(&press.manifest, ok, error) : ok;
}
