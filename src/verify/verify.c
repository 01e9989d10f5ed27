#include "verify/verify.h"

#include "base/sweep_text.h"
#include "base/text.h"
#include "verify/rate.h"

#include <string.h>

static const Column fitted[] = {COLUMN_GAP, COLUMN_FEASIBILITY, COLUMN_LAGRANGIAN_GAP, COLUMN_DISTANCE};
enum { FITTED = COUNT_OF(fitted), DETAIL_SIZE = 600 };

static const TableColumn series_columns[] = {
    {"problem"},       {"method"},       {"seeds", true},    {"theorem"}, {"verdict"},
    {"claimed order"}, {"order of gap"}, {"of feasibility"}, {"detail"},  {0}};

#define RATE_COLUMNS(name) \
    {name "_fit"}, {name "_rate", true}, {name "_rate_low", true}, { name "_rate_high", true }
static const TableColumn run_columns[] = {{"problem"},
                                          {"method"},
                                          {"seed", true},
                                          {"run"},
                                          {"problem_sweep"},
                                          {"method_sweep"},
                                          {"theorem"},
                                          {"verdict"},
                                          {"expect"},
                                          {"detail"},
                                          {"quantity"},
                                          {"iteration", true},
                                          {"ratio", true},
                                          {"claimed_order", true},
                                          {"only_claimed"},
                                          RATE_COLUMNS("gap"),
                                          RATE_COLUMNS("feasibility"),
                                          RATE_COLUMNS("lagrangian_gap"),
                                          RATE_COLUMNS("distance"),
                                          {"worst_slack", true},
                                          {"worst_slack_at", true},
                                          {"not_nice_at", true},
                                          {0}};

void verdict_count(VerdictCounts *counts, Verdict verdict, bool expects_violation)
{
    counts->of[verdict]++;
    counts->as_expected += expects_violation && verdict == VERDICT_VIOLATED;
    counts->unmet += expects_violation && verdict != VERDICT_VIOLATED;
}

bool verdicts_pass(const VerdictCounts *counts)
{
    return counts->of[VERDICT_VIOLATED] == counts->as_expected && counts->unmet == 0;
}

void verdicts_print(const VerdictCounts *c, FILE *out)
{
    fprintf(out, "Bounds: %ld hold, %ld violated", c->of[VERDICT_HOLDS], c->of[VERDICT_VIOLATED]);
    if (c->as_expected)
        fprintf(out, " (%ld as expected)", c->as_expected);
    fprintf(out, ", %ld outside hypotheses, %ld with no bound", c->of[VERDICT_OUTSIDE], c->of[VERDICT_NO_BOUND]);
    if (c->of[VERDICT_NONE])
        fprintf(out, ", %ld with no verdict", c->of[VERDICT_NONE]);
    if (c->unmet)
        fprintf(out, "; %ld expected violation%s did not occur", c->unmet, c->unmet == 1 ? "" : "s");
    fputs(".\n", out);
}

VerdictCounts verdicts_stored(Store *store)
{
    VerdictCounts counts = {0};
    sqlite3_stmt *q = store_query(
        store, "SELECT verdict, expects_violation FROM chosen CROSS JOIN run USING (identity)", NO_BINDINGS);
    while (store_next(store, q)) {
        const int verdict = text_index(verdict_names, column_text(q, 0));
        verdict_count(&counts, verdict < 0 ? VERDICT_NONE : (Verdict)verdict, sqlite3_column_int(q, 1));
    }
    return counts;
}

void describe_judgement(const RunRecord *r, const Judgement *j, char *text, size_t size)
{
    const Evidence *e = &r->evidence;
    text[0] = '\0';
    if (j->verdict == VERDICT_NONE)
        text_append(text, size, "%s%s",
                    e->failed ? "the run failed: " : "the reference solution could not be certified",
                    e->failed ? r->stop_reason : "");
    else if (j->verdict == VERDICT_OUTSIDE || j->verdict == VERDICT_NO_BOUND)
        text_append(text, size, "%s%s",
                    *e->outside    ? e->outside
                    : *e->no_bound ? e->no_bound
                                   : "none was recorded",
                    e->diverged ? "; diverged" : "");
    else if (j->verdict == VERDICT_VIOLATED && j->column != NO_COLUMN)
        text_append(text, size, "first at N = %ld: %s %.6g, bound %.6g", j->iteration, column_names[j->column],
                    j->measured, j->bound);
    else if (j->verdict == VERDICT_VIOLATED)
        text_append(text, size,
                    e->diverged ? "diverged by N = %ld" : "the bound held up to N = %ld, but its proof fails",
                    r->iterations);
    else if (j->column != NO_COLUMN)
        text_append(text, size, "worst ratio %.3g (%s, N = %ld)", j->ratio, column_names[j->column], j->iteration);
    else
        text_append(text, size, "within rounding throughout");

    if (e->first_failure_at > 0)
        text_append(text, size, "; not nice, first at step %ld (worst slack %.2g at step %ld)", e->first_failure_at,
                    r->worst_slack, r->worst_slack_at);
    else if (!isnan(r->worst_slack))
        text_append(text, size, "; nice (worst slack %.2g)", r->worst_slack);
}

typedef struct {
    Judgement judgement;
    Rate rate[FITTED];
} Finding;

static Finding examine(Store *store, const RunRecord *record, History *history)
{
    catalog_history(store, record->id, history);
    Finding finding = {.judgement = judge(&record->evidence, history->rows, history->count)};
    for (int k = 0; k < FITTED; k++)
        finding.rate[k] = rate_fit(&record->evidence, history->rows, history->count, quantity_of(fitted[k]));
    return finding;
}

/* A series over its seeds, with the words of the run that matters most. */
typedef struct {
    VerdictCounts counts;
    RateTally rate[FITTED];
    Judgement gravest;
    char theorem[FB_REASON_SIZE], detail[DETAIL_SIZE];
    double claimed_order;
    bool lagrangian_only, bounds_distance_only, expects_violation;
} Group;

static bool is_graver(const Judgement *a, const Judgement *b)
{
    static const int gravity[] = {
        [VERDICT_NO_BOUND] = 1, [VERDICT_OUTSIDE] = 2, [VERDICT_NONE] = 3, [VERDICT_VIOLATED] = 4};
    if (a->verdict != b->verdict)
        return gravity[a->verdict] > gravity[b->verdict];
    return a->verdict == VERDICT_VIOLATED ? a->iteration < b->iteration : a->ratio > b->ratio;
}

static void gather(Store *store, const Series *series, History *history, Group *group, VerdictCounts *total)
{
    sqlite3_stmt *runs = catalog_series_runs(store, series->experiment, series->series);
    RunRecord record;
    *group = (Group){0};
    for (bool first = true; catalog_next(store, runs, &record); first = false) {
        const Finding finding = examine(store, &record, history);
        verdict_count(&group->counts, finding.judgement.verdict, record.expects_violation);
        verdict_count(total, finding.judgement.verdict, record.expects_violation);
        for (int k = 0; k < FITTED; k++)
            rate_tally_add(&group->rate[k], finding.rate[k]);
        if (!first && !is_graver(&finding.judgement, &group->gravest))
            continue;
        group->gravest = finding.judgement;
        describe_judgement(&record, &finding.judgement, group->detail, sizeof group->detail);
        if (series->run_count > 1 && finding.judgement.verdict != VERDICT_NO_BOUND)
            text_append(group->detail, sizeof group->detail, " [seed %ld]", record.seed);
        text_copy(group->theorem, sizeof group->theorem, record.theorem);
        group->claimed_order = record.claimed_order;
        group->lagrangian_only = record.lagrangian_only;
        group->bounds_distance_only =
            !isnan(record.final.value[COLUMN_DISTANCE_BOUND]) && isnan(record.final.value[COLUMN_GAP_BOUND]);
        group->expects_violation = record.expects_violation;
    }
}

static void describe_rate(const RateTally *tally, long seeds, char *text, size_t size)
{
    const RateSummary rate = rate_tally_summary(tally);
    if (rate.kind == RATE_POWER)
        text_append(text, size, "%.2f", rate.mean);
    else if (rate.kind == RATE_LINEAR)
        text_append(text, size, "linear, %.*f", rate.mean > 0.995 ? 5 : 3, rate.mean);
    else
        text_append(text, size, "%s", rate_kind_names[rate.kind]);
    if (!isnan(rate.half_width))
        text_append(text, size, " \u00b1 %.*f",
                    rate.kind == RATE_POWER ? 2
                    : rate.mean > 0.995     ? 5
                                            : 3,
                    rate.half_width);
    if (rate.count < seeds)
        text_append(text, size, " (%ld of %ld)", rate.count, seeds);
}

static void write_series(Table *table, const Series *series, Group *group)
{
    char verdict[200] = "";
    for (int v = 0; v < VERDICT_COUNT; v++) {
        const long count = group->counts.of[v];
        if (count > 0)
            text_append(verdict, sizeof verdict, "%s%s", *verdict ? ", " : "",
                        v == VERDICT_NONE ? "no verdict" : verdict_names[v]);
        if (count > 0 && count < series->run_count)
            text_append(verdict, sizeof verdict, " (%ld)", count);
    }
    if (group->expects_violation)
        text_append(verdict, sizeof verdict, group->counts.unmet ? ", against `expect`" : ", as expected");

    table_text(table, sweep_caption(series->problem, series->problem_sweep).text);
    table_text(table, sweep_caption(series->method, series->method_sweep).text);
    table_printf(table, "%ld", series->run_count);
    table_text(table, *group->theorem ? group->theorem : "-");
    table_text(table, verdict);
    if (isnan(group->claimed_order))
        table_text(table, "-");
    else
        table_printf(table, "%g%s", group->claimed_order,
                     group->lagrangian_only        ? " (claimed)"
                     : group->bounds_distance_only ? " (distance)"
                                                   : "");
    for (int k = 0; k < 2; k++) {
        char rate[100] = "";
        describe_rate(&group->rate[k], series->run_count, rate, sizeof rate);
        table_text(table, rate);
    }
    if (group->lagrangian_only || group->bounds_distance_only) {
        const int proved = group->lagrangian_only ? 2 : 3;
        text_append(group->detail, sizeof group->detail, "; proved for %s only (order: ", column_names[fitted[proved]]);
        describe_rate(&group->rate[proved], series->run_count, group->detail, sizeof group->detail);
        text_append(group->detail, sizeof group->detail, ")");
    }
    table_text(table, group->detail);
}

static void write_iteration(Table *table, long iteration)
{
    table_number(table, iteration > 0 ? (double)iteration : NAN, 15);
}

static void write_run(Table *table, const RunRecord *r, const Finding *finding, const Group *group)
{
    const Judgement *j = &finding->judgement;
    char detail[DETAIL_SIZE];
    describe_judgement(r, j, detail, sizeof detail);
    table_text(table, r->problem);
    table_text(table, r->method);
    table_printf(table, "%ld", r->seed);
    table_text(table, r->identity);
    table_text(table, sweep_caption(NULL, r->problem_sweep).text);
    table_text(table, sweep_caption(NULL, r->method_sweep).text);
    table_text(table, r->theorem);
    table_text(table, verdict_names[j->verdict]);
    table_text(table, r->expects_violation ? "violated" : "");
    table_text(table, detail);
    table_text(table, j->column == NO_COLUMN ? "" : column_names[j->column]);
    write_iteration(table, j->iteration);
    table_number(table, j->ratio, 0);
    table_number(table, r->claimed_order, 0);
    table_text(table, r->lagrangian_only ? "gap, feasibility" : "");
    for (int k = 0; k < FITTED; k++) {
        const RateSummary over_seeds = rate_tally_summary(&group->rate[k]);
        const double half_width = over_seeds.kind == finding->rate[k].kind ? over_seeds.half_width : NAN;
        table_text(table, rate_kind_names[finding->rate[k].kind]);
        table_number(table, finding->rate[k].value, 0);
        table_number(table, over_seeds.mean - half_width, 0);
        table_number(table, over_seeds.mean + half_width, 0);
    }
    table_number(table, r->worst_slack, 0);
    write_iteration(table, r->worst_slack_at);
    write_iteration(table, r->evidence.first_failure_at);
}

bool verify_runs(Store *store, Format format, FILE *out, VerdictCounts *counts, FbError *error)
{
    const bool by_run = format == FORMAT_CSV || format == FORMAT_JSON;
    History history = {0};
    Table table;
    table_begin(&table, out, format, by_run ? run_columns : series_columns);
    *counts = (VerdictCounts){0};
    sqlite3_stmt *all = catalog_series(store);
    for (Series series; catalog_next_series(store, all, &series);) {
        Group group;
        gather(store, &series, &history, &group, counts);
        if (!by_run) {
            write_series(&table, &series, &group);
            continue;
        }
        sqlite3_stmt *runs = catalog_series_runs(store, series.experiment, series.series);
        for (RunRecord record; catalog_next(store, runs, &record);) {
            const Finding finding = examine(store, &record, &history);
            write_run(&table, &record, &finding, &group);
        }
    }
    history_free(&history);
    return table_end(&table, error) && store_ok(store, error);
}
