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

Path search_part_path(const char *folder) { return path_format("%s/.search.html", folder); }

static bool begin_report(Draft *report, const char *folder, const char *title, FbError *error)
{
    const Path search = search_part_path(folder);
    return draft_open(report, path_format("%s/report.html", folder).text, error) &&
           html_begin(report->out, title, error) &&
           (!path_exists(search.text) || file_append_to(report->out, search.text, error));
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
    if (ok && publication->report) {
        sqlite3_stmt *q = store_query(store, "SELECT title FROM experiment ORDER BY used DESC LIMIT 1", NO_BINDINGS);
        ok = begin_report(&press.report, folder, store_next(store, q) ? column_text(q, 0) : "", error);
        sqlite3_reset(q);
    }
    if (press.report.out)
        html_element(press.report.out, "h2", "Figures");
    ok = ok && show_experiments(store, &press, error);
    if (press.report.out) {
        html_runs(press.report.out, store);
        ok = draft_close(&press.report, ok && store_ok(store, error) && html_end(press.report.out, error), error);
    }
    FbError later;
    ok = plotter_finish(&press.plotter, ok ? error : &later) && ok;
    return press.manifest.out ? draft_close(&press.manifest, ok, error) : ok;
}

bool publish_report(const char *folder, const char *title, void (*warn)(void *, const char *), FbError *error)
{
    if (!path_exists(store_path(folder).text)) {
        Draft report = {0};
        const bool ok = begin_report(&report, folder, title, error) && html_end(report.out, error);
        return report.out && draft_close(&report, ok, error);
    }
    Store *store = store_open(folder, STORE_READ, error);
    bool drawn = false;
    const bool ok = store && publish(store, folder, &(Publication){.report = true, .warn = warn}, &drawn, error);
    store_close(store);
    return ok;
}
