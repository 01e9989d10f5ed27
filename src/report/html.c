#include "report/html.h"

#include "base/quote.h"
#include "base/sweep_text.h"
#include "verify/verify.h"

#include <string.h>

/* Beyond this the table keeps only the runs that need attention, so that the page can still be mailed. */
enum { MOST_RUNS_LISTED = 20000 };

void html_element(FILE *out, const char *tag, const char *text)
{
    fprintf(out, "<%s>", tag);
    quote_html(out, text);
    fprintf(out, "</%s>\n", tag);
}

bool html_begin(FILE *out, const char *title, FbError *error)
{
    fputs("<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
          "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<link rel=\"icon\" "
          "href=\"data:,\">\n<title>",
          out);
    quote_html(out, title);
    fputs("</title>\n<style>\n", out);
    const bool ok = file_append_to(out, shipped_path("plots/report.css").text, error);
    fputs("</style>\n</head>\n<body>\n<h1>", out);
    quote_html(out, title);
    fputs("</h1>\n<noscript><p>The figures and the table of runs are drawn by the page's own script.</p></noscript>\n",
          out);
    return ok;
}

static void write_field(FILE *out, const char *name, const char *text)
{
    fprintf(out, "\"%s\":", name);
    quote_json(out, text);
    fputc(',', out);
}

/* Enough digits to read off a curve. */
static void write_short(FILE *out, const char *before, double number)
{
    if (isfinite(number))
        fprintf(out, "%s%.*g", before, number == floor(number) ? 12 : 5, number);
    else
        fprintf(out, "%snull", before);
}

static void write_range(FILE *out, const char *name, Range range)
{
    fprintf(out, "\"%s\":[", name);
    quote_json_number(out, range.min);
    fputc(',', out);
    quote_json_number(out, range.max);
    fputs("],", out);
}

static void write_line(FILE *out, const Line *line)
{
    static const char *const roles[] = {"curve", "steps", "bound", "guide"};
    fprintf(out, "{\"role\":\"%s\",\"style\":%d,\"points\":[", roles[line->role], line->style);
    for (size_t k = 0; k < line->count; k++) {
        const Vertex *v = &line->vertex[k];
        write_short(out, k ? ",[" : "[", v->x);
        write_short(out, ",", v->y);
        if (line->has_band) {
            write_short(out, ",", v->low);
            write_short(out, ",", v->high);
        }
        fputc(']', out);
    }
    fputs("]}", out);
}

static void write_grid(FILE *out, const Grid *grid)
{
    write_field(out, "caption", grid->caption);
    write_range(out, "range", grid->range);
    for (int axis = 0; axis < 2; axis++) {
        fprintf(out, "\"%cTicks\":[", "xy"[axis]);
        for (size_t k = 0; k < grid->size[axis]; k++) {
            fputs(k ? "," : "", out);
            quote_json(out, grid->ticks[axis][k]);
        }
        fputs("],", out);
    }
    fputs("\"cells\":[", out);
    for (size_t k = 0; k < grid->size[0] * grid->size[1]; k++) {
        write_short(out, k ? ",[" : "[", grid->value[k]);
        fprintf(out, ",%d]", grid->inside[k]);
    }
    fputs("],", out);
}

static void write_panel(FILE *out, const Panel *panel)
{
    fputc('{', out);
    write_field(out, "title", panel->title);
    write_field(out, "xLabel", panel->x_label);
    write_field(out, "yLabel", panel->y_label);
    write_range(out, "x", panel->x);
    write_range(out, "y", panel->y);
    if (panel->grid.value)
        write_grid(out, &panel->grid);
    if (panel->picture.png) {
        fputs("\"png\":\"", out);
        quote_base64(out, panel->picture.png, panel->picture.size);
        fputs("\",", out);
    }
    fprintf(out, "\"logX\":%d,\"logY\":%d,\"lines\":[", panel->log_x, panel->log_y);
    for (size_t k = 0; k < panel->line_count; k++) {
        fputs(k ? ",\n" : "", out);
        write_line(out, &panel->lines[k]);
    }
    fputs("]}", out);
}

void html_figure(FILE *out, const Figure *figure)
{
    fputs("<script type=\"application/json\" class=\"figure-data\">{", out);
    write_field(out, "title", figure->title);
    write_field(out, "note", figure->note);
    fprintf(out, "\"columns\":%zu,\"legend\":[", figure->columns);
    for (size_t k = 0; k < figure->legend_count; k++) {
        fputs(k ? ",{" : "{", out);
        write_field(out, "text", figure->legend[k].text);
        fprintf(out, "\"style\":%d}", figure->legend[k].style);
    }
    fputs("],\"panels\":[", out);
    for (size_t p = 0; p < figure->panel_count; p++) {
        fputs(p ? ",\n" : "", out);
        write_panel(out, &figure->panels[p]);
    }
    fputs("]}</script>\n", out);
}

static void write_run(FILE *out, const RunRecord *r, bool first)
{
    const Evidence *e = &r->evidence;
    const char *remark = e->failed      ? r->stop_reason
                         : *e->outside  ? e->outside
                         : *e->no_bound ? e->no_bound
                                        : r->theorem;
    fputs(first ? "[" : ",\n[", out);
    quote_json(out, sweep_caption(r->problem, r->problem_sweep).text);
    fputc(',', out);
    quote_json(out, sweep_caption(r->method, r->method_sweep).text);
    fprintf(out, ",%ld,", r->seed);
    quote_json(out, r->status);
    fprintf(out, ",%ld", r->iterations);
    write_short(out, ",", r->seconds);
    write_short(out, ",", fabs(r->final.value[COLUMN_GAP]));
    write_short(out, ",", r->final.value[COLUMN_FEASIBILITY]);
    fputc(',', out);
    quote_json(out, !*r->verdict                                                  ? "no verdict"
                    : r->expects_violation && strcmp(r->verdict, "violated") == 0 ? "violated, as expected"
                                                                                  : r->verdict);
    fputc(',', out);
    quote_json(out, remark);
    fputc(']', out);
}

static void write_runs(FILE *out, Store *store)
{
    const VerdictCounts counts = verdicts_stored(store);
    long listed = 0, left_out = 0;
    fputs("<h2>Runs</h2>\n<p id=\"verdicts\">", out);
    verdicts_print(&counts, out);
    fputs("</p>\n<div id=\"runs\"></div>\n<script type=\"application/json\" id=\"run-data\">[", out);
    sqlite3_stmt *runs = catalog_runs(store);
    for (RunRecord record; catalog_next(store, runs, &record);) {
        const bool notable = record.evidence.failed || strcmp(record.verdict, "violated") == 0;
        if (listed < (notable ? 2L : 1L) * MOST_RUNS_LISTED)
            write_run(out, &record, listed++ == 0);
        else
            left_out++;
    }
    fputs("]</script>\n", out);
    if (left_out > 0)
        fprintf(out, "<p>%ld more runs are not listed; <code>flagbench export --runs</code> has them all.</p>\n",
                left_out);
}

static void write_experiments(FILE *out, Store *store)
{
    sqlite3_stmt *q = store_query(
        store,
        "SELECT name, text, overrides FROM experiment WHERE id IN (SELECT experiment FROM chosen) ORDER BY used DESC",
        NO_BINDINGS);
    while (store_next(store, q)) {
        fputs("<h2>Experiment: ", out);
        quote_html(out, column_text(q, 0));
        fputs("</h2>\n<pre>", out);
        quote_html(out, column_text(q, 1));
        if (*column_text(q, 2)) {
            fputs("</pre>\n<p>With <code>--set</code>:</p>\n<pre>", out);
            quote_html(out, column_text(q, 2));
        }
        fputs("</pre>\n", out);
    }
}

static void write_provenance(FILE *out, Store *store)
{
    sqlite3_stmt *q = store_query(
        store,
        "SELECT count(*), max(finished), version, commit_id, blas, cpu FROM provenance p JOIN run ON provenance = p.id "
        "WHERE identity IN (SELECT identity FROM chosen) GROUP BY p.id",
        NO_BINDINGS);
    fputs("<h2>Provenance</h2>\n<table>\n<tr><th>runs<th>last finished<th>flagbench<th>commit<th>BLAS<th>CPU\n", out);
    while (store_next(store, q)) {
        for (int k = 0; k < sqlite3_column_count(q); k++) {
            fputs(k ? "<td>" : "<tr><td>", out);
            quote_html(out, column_text(q, k));
        }
        fputc('\n', out);
    }
    fputs("</table>\n", out);
}

void html_runs(FILE *out, Store *store)
{
    write_runs(out, store);
    write_experiments(out, store);
    write_provenance(out, store);
}

bool html_end(FILE *out, FbError *error)
{
    fputs("<script>\n", out);
    const bool ok = file_append_to(out, shipped_path("plots/report.js").text, error);
    fputs("</script>\n</body>\n</html>\n", out);
    return ok;
}
