#include "base/sweep_text.h"
#include "base/text.h"
#include "model/driver.h"
#include "report/figure.h"
#include "report/tables.h"

enum { MOST_ROWS = 80 };

static const TableColumn columns[] = {{"problem"},          {"method"},      {"seeds", true},
                                      {"iterations", true}, {"|gap|", true}, {"feasibility", true},
                                      {"seconds", true},    {"status"},      {0}};

static void write_series(Table *table, Store *store, const Series *series)
{
    enum { ITERATIONS, GAP, FEASIBILITY, SECONDS, MEDIANS };
    Arena arena = {0};
    const size_t seeds = (size_t)series->run_count;
    double *values = arena_doubles(&arena, MEDIANS * seeds);
    long with_status[RUN_FAILED + 1] = {0};
    size_t count = 0;
    sqlite3_stmt *runs = catalog_series_runs(store, series->experiment, series->series);
    for (RunRecord r; catalog_next(store, runs, &r);) {
        const int status = text_index(run_status_names, r.status);
        const double finals[MEDIANS] = {(double)r.iterations, fabs(r.final.value[COLUMN_GAP]),
                                        r.final.value[COLUMN_FEASIBILITY], r.seconds};
        with_status[status < 0 ? RUN_FAILED : status]++;
        if (!values || r.evidence.failed || count == seeds)
            continue;
        for (size_t k = 0; k < MEDIANS; k++)
            values[k * seeds + count] = finals[k];
        count++;
    }
    table_text(table, sweep_caption(series->problem, series->problem_sweep).text);
    table_text(table, sweep_caption(series->method, series->method_sweep).text);
    table_printf(table, "%zu", seeds);
    for (size_t k = 0; k < MEDIANS; k++) {
        const double median = count ? median_of(values + k * seeds, count) : NAN;
        if (isnan(median))
            table_text(table, "-");
        else
            table_printf(table, k == ITERATIONS ? "%.0f" : k == SECONDS ? "%.3g" : "%.1e", median);
    }
    char statuses[100] = "";
    for (int status = 0; status <= RUN_FAILED; status++)
        if (with_status[status] == series->run_count)
            text_copy(statuses, sizeof statuses, run_status_names[status]);
        else if (with_status[status] > 0)
            text_append(statuses, sizeof statuses, "%s%ld %s", *statuses ? ", " : "", with_status[status],
                        run_status_names[status]);
    table_text(table, statuses);
    arena_free(&arena);
}

bool write_summary(Store *store, FILE *out, FbError *error)
{
    Table table;
    long count = 0;
    table_begin(&table, out, FORMAT_TEXT, columns);
    sqlite3_stmt *all = catalog_series(store);
    for (Series series; catalog_next_series(store, all, &series);)
        if (count++ < MOST_ROWS)
            write_series(&table, store, &series);
    const bool ok = table_end(&table, error);
    if (count > MOST_ROWS)
        fprintf(out, "... and %ld more; `flagbench export --runs` lists every run.\n", count - MOST_ROWS);
    return ok && store_ok(store, error);
}
