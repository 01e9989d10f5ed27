/* The pictures of an instance and of its runs, for the first seed. */
#include "base/text.h"
#include "report/figure.h"

#include <math.h>

enum { MOST_IMAGES = 12, IMAGES_ACROSS = 4 };

static void add_pictures(const Selection *selection, Figure *figure, const RunRecord *record, bool of_run)
{
    Arena *arena = &figure->arena;
    sqlite3_stmt *q = store_query(selection->store, "SELECT name, png FROM picture WHERE owner = ? ORDER BY rowid",
                                  BINDINGS(bind_text(of_run ? record->identity : record->instance)));
    while (store_next(selection->store, q)) {
        Panel *panel = figure->panel_count < MOST_IMAGES ? figure_add_panel(figure) : NULL;
        if (!panel)
            continue;
        char note[NAME_SIZE] = "", title[FB_MESSAGE_SIZE] = "";
        const char *name = column_text(q, 0);
        text_append(note, sizeof note, "psnr%s%s", of_run ? "" : "_", of_run ? "" : name);
        const double psnr = catalog_number(selection->store, record, note);
        text_copy(title, sizeof title,
                  of_run ? selection_caption(selection, arena, record->method, record->method_sweep) : name);
        if (!isnan(psnr))
            text_append(title, sizeof title, ", PSNR %.2f", psnr);
        text_copy(panel->picture.name, sizeof panel->picture.name, name);
        const void *png = sqlite3_column_blob(q, 1);
        panel->picture.size = (size_t)sqlite3_column_bytes(q, 1);
        panel->picture.png = arena_copy(arena, png, panel->picture.size);
        panel->title = arena_string(arena, title);
    }
}

void build_images(const Selection *selection, Figure *figure)
{
    for (size_t k = 0; k < selection->count; k++) {
        sqlite3_stmt *runs =
            catalog_series_runs(selection->store, selection->series[k].experiment, selection->series[k].series);
        RunRecord record;
        if (catalog_next(selection->store, runs, &record)) {
            if (k == 0)
                add_pictures(selection, figure, &record, false);
            add_pictures(selection, figure, &record, true);
        }
        sqlite3_reset(runs);
    }
    figure->columns = figure->panel_count < IMAGES_ACROSS ? figure->panel_count : IMAGES_ACROSS;
}
