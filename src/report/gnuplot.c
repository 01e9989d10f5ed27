#include "report/gnuplot.h"

#include "base/quote.h"
#include "base/system.h"
#include "base/text.h"

#include <math.h>
#include <string.h>

enum { LONGEST_TEXT = 110, MOST_TICKS = 12 };

static void write_number(FILE *out, const char *before, double number)
{
    if (isfinite(number))
        fprintf(out, "%s%.10g", before, number);
    else
        fprintf(out, "%sNaN", before);
}

/* Cut to what a figure has room for. */
static void write_text(FILE *out, const char *before, const char *text, size_t longest)
{
    char fitted[4 * LONGEST_TEXT + 8];
    text_copy(fitted, sizeof fitted - 4, text);
    while (utf8_width(fitted) > longest)
        text_copy(fitted, strlen(fitted), text);
    if (strlen(fitted) < strlen(text))
        text_append(fitted, sizeof fitted, "\u2026");
    fputs(before, out);
    quote_gnuplot(out, fitted);
}

static const char *legend_text(const Figure *figure, int style)
{
    for (size_t k = 0; k < figure->legend_count; k++)
        if (figure->legend[k].style == style)
            return figure->legend[k].text;
    return "";
}

static void write_lines(FILE *out, const Figure *figure)
{
    static const char *const roles[] = {"curve", "curve", "bound of", "guide"};
    fputs("# Columns: x, median, least, greatest. Blocks are separated by two blank lines.\n", out);
    for (size_t p = 0; p < figure->panel_count; p++)
        for (const Line *line = figure->panels[p].lines;
             line && line < figure->panels[p].lines + figure->panels[p].line_count; line++) {
            fprintf(out, "# panel %zu, %s", p + 1, roles[line->role]);
            write_text(out, " ", legend_text(figure, line->style), LONGEST_TEXT);
            for (const Vertex *v = line->vertex; v < line->vertex + line->count; v++) {
                write_number(out, "\n", v->x);
                write_number(out, " ", v->y);
                write_number(out, " ", line->has_band ? v->low : NAN);
                write_number(out, " ", line->has_band ? v->high : NAN);
            }
            fputs("\n\n\n", out);
        }
}

static bool is_inside(const Grid *grid, long i, long j)
{
    return i >= 0 && j >= 0 && i < (long)grid->size[0] && j < (long)grid->size[1] &&
           grid->inside[j * (long)grid->size[0] + i];
}

static void write_grid(FILE *out, const Grid *grid)
{
    const long across = (long)grid->size[0], up = (long)grid->size[1];
    fputs("# Cells: column, row, value, 1 if inside the hypotheses.\n", out);
    for (long k = 0; k < across * up; k++) {
        fprintf(out, "%ld %ld", k % across, k / across);
        write_number(out, " ", grid->value[k]);
        fprintf(out, " %d\n", grid->inside[k]);
    }
    fputs("\n\n# The outline: x, y, dx, dy.\n-1 -1 0 0\n", out);
    for (long j = 0; j <= up; j++)
        for (long i = 0; i <= across; i++) {
            if (is_inside(grid, i, j) != is_inside(grid, i - 1, j))
                fprintf(out, "%g %g 0 1\n", (double)i - 0.5, (double)j - 0.5);
            if (is_inside(grid, i, j) != is_inside(grid, i, j - 1))
                fprintf(out, "%g %g 1 0\n", (double)i - 0.5, (double)j - 0.5);
        }
}

static void write_ticks(FILE *out, const Grid *grid, int axis)
{
    const size_t stride = (grid->size[axis] + MOST_TICKS - 1) / MOST_TICKS;
    fprintf(out, "array %c_tick[%zu]\n", "xy"[axis], grid -> size[axis]);
    for (size_t k = 0; k < grid->size[axis]; k++) {
        fprintf(out, "%c_tick[%zu]", "xy"[axis], k + 1);
        write_text(out, " = ", k % stride ? "" : grid->ticks[axis][k], 14);
        fputc('\n', out);
    }
}

static Path picture_name(const Figure *figure, size_t panel)
{
    char name[NAME_SIZE];
    size_t earlier = 0;
    for (size_t p = 0; p < panel; p++)
        earlier += strcmp(figure->panels[p].picture.name, figure->panels[panel].picture.name) == 0;
    quote_file_name(name, sizeof name, figure->panels[panel].picture.name);
    return earlier ? path_format("%s.%s-%zu.png", figure->name, name, earlier + 1)
                   : path_format("%s.%s.png", figure->name, name);
}

static void write_panel(FILE *out, const Figure *figure, size_t p, size_t first_line)
{
    const Panel *panel = &figure->panels[p];
    const struct {
        const char *name, *text;
    } texts[] = {{"heading", panel->title}, {"x_label", panel->x_label}, {"y_label", panel->y_label}};
    for (size_t k = 0; k < COUNT_OF(texts); k++) {
        fprintf(out, "%s[%zu]", texts[k].name, p + 1);
        write_text(out, " = ", texts[k].text, 48);
        fputc('\n', out);
    }
    if (figure->kind == FIGURE_IMAGES) {
        fprintf(out, "picture[%zu] = '%s'\n", p + 1, picture_name(figure, p).text);
    } else if (figure->kind == FIGURE_HEATMAP) {
        write_ticks(out, &panel->grid, 0);
        write_ticks(out, &panel->grid, 1);
        write_text(out, "colour_label = ", panel->grid.caption, 48);
        fprintf(out, "\ncolour_min = %.10e; colour_max = %.10e\n", panel->grid.range.min, panel->grid.range.max);
    } else {
        const size_t n = p + 1;
        fprintf(out, "x_log[%zu] = %d; x_min[%zu] = %.10e; x_max[%zu] = %.10e\n", n, panel->log_x, n, panel->x.min, n,
                panel->x.max);
        fprintf(out, "y_log[%zu] = %d; y_min[%zu] = %.10e; y_max[%zu] = %.10e\n", n, panel->log_y, n, panel->y.min, n,
                panel->y.max);
    }
    static const char *const roles[] = {"curve", "steps", "bound", "guide"};
    for (size_t k = 0; k < panel->line_count; k++) {
        const Line *line = &panel->lines[k];
        const size_t n = first_line + k + 1;
        fprintf(out,
                "line_panel[%zu] = %zu; line_role[%zu] = '%s'; line_style[%zu] = %d; line_band[%zu] = %d; "
                "line_size[%zu] = %zu\n",
                n, p + 1, n, roles[line->role], n, line->style + (line->style >= 0), n, line->has_band, n, line->count);
    }
}

static void write_settings(FILE *out, const Figure *figure)
{
    static const char *const panel_arrays[] = {"heading", "x_label", "y_label", "x_log", "x_min",
                                               "x_max",   "y_log",   "y_min",   "y_max", "picture"};
    static const char *const line_arrays[] = {"line_panel", "line_role", "line_style", "line_band", "line_size"};
    size_t lines = 0, widest = 0;
    for (size_t p = 0; p < figure->panel_count; p++)
        lines += figure->panels[p].line_count;

    fprintf(out, "# Edit this file and run `gnuplot %s.gp` in its folder. `flagbench plot` writes it afresh.\n\n",
            figure->name);
    fprintf(out, "set encoding utf8\nname = '%s'\n", figure->name);
    write_text(out, "figure_title = ", figure->title, LONGEST_TEXT);
    write_text(out, "\nfigure_note = ", figure->note, (size_t)2 * LONGEST_TEXT);
    fprintf(out, "\npanels = %zu; columns = %zu; lines = %zu; entries = %zu\n", figure->panel_count, figure->columns,
            lines, figure->legend_count);
    for (size_t k = 0; k < COUNT_OF(panel_arrays); k++)
        fprintf(out, "%sarray %s[panels]", k ? "; " : "", panel_arrays[k]);
    for (size_t k = 0; k < COUNT_OF(line_arrays); k++)
        fprintf(out, "%sarray %s[lines + 1]", k ? "; " : "\n", line_arrays[k]);
    fputs("\narray entry_text[entries + 1]; array entry_style[entries + 1]\n\n", out);
    for (size_t k = 0; k < figure->legend_count; k++) {
        const LegendEntry *entry = &figure->legend[k];
        fprintf(out, "entry_style[%zu] = %d; entry_text[%zu]", k + 1, entry->style + (entry->style >= 0), k + 1);
        write_text(out, " = ", entry->text, 80);
        fputc('\n', out);
        widest = utf8_width(entry->text) > widest ? utf8_width(entry->text) : widest;
    }
    fprintf(out, "entry_characters = %zu\n", widest < 80 ? widest : 80);
    for (size_t p = 0, first_line = 0; p < figure->panel_count; first_line += figure->panels[p++].line_count) {
        fputc('\n', out);
        write_panel(out, figure, p, first_line);
    }
    fputc('\n', out);
}

static bool write_files(const Plotter *plotter, const Figure *figure, FbError *error)
{
    static const char *const scripts[] = {"plots/curves.gp", "plots/curves.gp", "plots/heatmap.gp", "plots/images.gp"};
    const char *folder = plotter->folder.text;
    Draft draft;
    for (size_t p = 0; figure->kind == FIGURE_IMAGES && p < figure->panel_count; p++)
        if (!file_write(path_format("%s/%s", folder, picture_name(figure, p).text).text, figure->panels[p].picture.png,
                        figure->panels[p].picture.size, error))
            return false;
    if (figure->kind != FIGURE_IMAGES) {
        if (!draft_open(&draft, path_format("%s/%s.dat", folder, figure->name).text, error))
            return false;
        if (figure->kind == FIGURE_HEATMAP)
            write_grid(draft.out, &figure->panels->grid);
        else
            write_lines(draft.out, figure);
        if (!draft_close(&draft, true, error))
            return false;
    }
    if (!draft_open(&draft, path_format("%s/%s.gp", folder, figure->name).text, error))
        return false;
    write_settings(draft.out, figure);
    const bool complete = file_append_to(draft.out, shipped_path("plots/style.gp").text, error) &&
                          file_append_to(draft.out, shipped_path(scripts[figure->kind]).text, error);
    return draft_close(&draft, complete, error);
}

static bool finish_oldest(Plotter *plotter, FbError *error)
{
    const size_t slot = plotter->finished++ % MOST_GNUPLOTS;
    char output[600];
    return child_finish(&plotter->child[slot], output, sizeof output) ||
           fb_fail(error, "gnuplot could not draw %s/%s.gp: %s", plotter->folder.text, plotter->name[slot],
                   text_trim(output));
}

bool plotter_draw(Plotter *plotter, const Figure *figure, FbError *error)
{
    if (!make_folders(plotter->folder.text, error) || !write_files(plotter, figure, error))
        return false;
    if (!plotter->available)
        return true;
    const size_t running = plotter->started - plotter->finished, slot = plotter->started % MOST_GNUPLOTS;
    if ((running == MOST_GNUPLOTS || running >= (size_t)core_count()) && !finish_oldest(plotter, error))
        return false;
    const Path script = path_format("./%s.gp", figure->name);
    text_copy(plotter->name[slot], sizeof plotter->name[slot], figure->name);
    if (!child_start(&plotter->child[slot], (const char *[]){"gnuplot", "--default-settings", script.text, NULL},
                     plotter->folder.text, true, error))
        return false;
    plotter->started++;
    return true;
}

bool plotter_finish(Plotter *plotter, FbError *error)
{
    bool ok = true;
    while (plotter->finished < plotter->started)
        ok = finish_oldest(plotter, error) && ok;
    return ok;
}
