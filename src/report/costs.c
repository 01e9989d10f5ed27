#include "base/error.h"
#include "base/sweep_text.h"
#include "base/text.h"
#include "report/figure.h"
#include "report/success.h"
#include "report/tables.h"

#include <math.h>
#include <string.h>

static const TableColumn columns[] = {{"problem"},      {"method"},           {"accuracy", true},
                                      {"setting"},      {"iterations", true}, {"seconds", true},
                                      {"solved", true}, {"seeds", true},      {0}};

typedef struct {
    Cost median;
    long solved, seeds;
    Caption setting;
} Best;

/* The settings of one method on one problem variant. */
typedef struct {
    long experiment, variant;
    Caption problem, method;
    Best best[MOST_ACCURACIES];
} Contest;

static bool is_better(const CostQuery *query, const Best *a, const Best *b)
{
    const double mine = query->by_seconds ? a->median.seconds : a->median.iterations,
                 theirs = query->by_seconds ? b->median.seconds : b->median.iterations;
    return b->seeds == 0 || mine < theirs || (mine == theirs && a->solved > b->solved);
}

static bool enter_series(Store *store, const CostQuery *query, const Series *series, History *history, Contest *contest)
{
    Arena arena = {0};
    const size_t seeds = (size_t)series->run_count;
    double *iterations = arena_doubles(&arena, seeds * query->count),
           *seconds = arena_doubles(&arena, seeds * query->count);
    size_t count = 0;
    sqlite3_stmt *runs = catalog_series_runs(store, series->experiment, series->series);
    for (RunRecord record; seconds && count < seeds && catalog_next(store, runs, &record); count++) {
        catalog_history(store, record.id, history);
        for (size_t k = 0; k < query->count; k++) {
            const Cost cost = cost_to_reach(&record, history, query->accuracy[k], query->last);
            iterations[k * seeds + count] = cost.iterations;
            seconds[k * seeds + count] = cost.seconds;
        }
    }
    sqlite3_reset(runs);
    for (size_t k = 0; seconds && k < query->count; k++) {
        Best entry = {{median_of(iterations + k * seeds, count), median_of(seconds + k * seeds, count)},
                      0,
                      (long)count,
                      sweep_caption(NULL, series->method_sweep)};
        for (size_t s = 0; s < count; s++)
            entry.solved += isfinite(iterations[k * seeds + s]) != 0;
        if (is_better(query, &entry, &contest->best[k]))
            contest->best[k] = entry;
    }
    arena_free(&arena);
    return seconds != NULL;
}

static void write_contest(Table *table, const CostQuery *query, const Contest *contest)
{
    const bool for_people = query->format != FORMAT_CSV && query->format != FORMAT_JSON;
    for (size_t k = 0; k < query->count && contest->best[k].seeds > 0; k++) {
        const Best *best = &contest->best[k];
        table_text(table, for_people && k > 0 ? "" : contest->problem.text);
        table_text(table, for_people && k > 0 ? "" : contest->method.text);
        table_number(table, query->accuracy[k], 6);
        table_text(table, best->solved > 0 ? best->setting.text : "");
        if (isfinite(best->median.iterations)) {
            table_number(table, best->median.iterations, 12);
            table_number(table, best->median.seconds, 3);
        } else {
            table_text(table, for_people ? "-" : "");
            table_text(table, for_people ? "-" : "");
        }
        table_printf(table, "%ld", best->solved);
        table_printf(table, "%ld", best->seeds);
    }
}

bool write_costs(Store *store, const CostQuery *query, FILE *out, FbError *error)
{
    History history = {0};
    Contest contest = {0};
    Table table;
    bool ok = true;
    table_begin(&table, out, query->format, columns);
    sqlite3_stmt *all = catalog_series(store);
    for (Series series; ok && catalog_next_series(store, all, &series);) {
        if (series.experiment != contest.experiment || series.variant != contest.variant ||
            strcmp(series.method, contest.method.text) != 0) {
            write_contest(&table, query, &contest);
            contest = (Contest){series.experiment, series.variant, sweep_caption(series.problem, series.problem_sweep),
                                sweep_caption(series.method, "")};
        }
        ok = enter_series(store, query, &series, &history, &contest) || error_no_memory(error);
    }
    write_contest(&table, query, &contest);
    history_free(&history);
    ok = table_end(&table, error) && ok;

    char test[300] = "";
    describe_success("accuracy", test, sizeof test);
    if (query->format == FORMAT_TEXT || query->format == FORMAT_MARKDOWN)
        fprintf(out, "\n%s Medians over seeds; - is not reached.\n", test);
    return ok && store_ok(store, error);
}
