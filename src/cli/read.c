/* The verbs that read a results folder. */
#include "base/error.h"
#include "base/process.h"
#include "cli/cli.h"
#include "report/publish.h"
#include "report/tables.h"
#include "store/merge.h"
#include "verify/verify.h"

#include <string.h>

typedef bool Reader(Store *store, const char *folder, const Arguments *arguments, FbError *error);

/* The folder may also be named by its database, or by the experiment file whose default folder it is. */
static Path folder_named(const char *operand)
{
    if (path_is_folder(operand) || !path_exists(operand))
        return path_format("%s", operand);
    return strcmp(path_name(operand), "runs.db") == 0 ? path_folder(operand)
                                                      : path_format("results/%s", path_stem(operand).text);
}

static bool with_results(const Arguments *arguments, Reader *read, FbError *error)
{
    const Path folder = folder_named(arguments->operands[0]);
    Store *store = store_open(folder.text, output_is_piped() ? STORE_COPY : STORE_READ, error);
    if (!store)
        return false;
    char missing[FB_MESSAGE_SIZE / 2];
    const long last = catalog_last_experiment(store);
    catalog_choose(store, arguments->all ? ALL_EXPERIMENTS : last);
    store_missing_shards(store, missing, sizeof missing);
    if (strcmp(missing, "1/1") == 0)
        print_warning(NULL, "the experiment last run here has runs that are missing or failed");
    else if (*missing)
        print_warning(NULL, path_format("the results are incomplete; missing or unfinished: shard %s", missing).text);
    const bool ok = store_ok(store, error) &&
                    (last > 0 || refuse_at(error, folder.text, 0, "no experiment has been run here yet")) &&
                    read(store, folder.text, arguments, error);
    store_close(store);
    return ok;
}

static bool read_verdicts(Store *store, const char *folder, const Arguments *arguments, FbError *error)
{
    VerdictCounts counts;
    if (!verify_runs(store, arguments->format, stdout, &counts, error))
        return false;
    if (arguments->format == FORMAT_TEXT)
        putchar('\n');
    verdicts_print(&counts, arguments->format == FORMAT_TEXT ? stdout : stderr);
    return verdicts_pass(&counts) || fb_fail(error, "%s", "");
}

static bool read_plots(Store *store, const char *folder, const Arguments *arguments, FbError *error)
{
    bool drawn = false;
    if (!publish(store, folder, &(Publication){.plots = true, .all = arguments->all, .warn = print_warning}, &drawn,
                 error))
        return false;
    if (drawn)
        printf("Figures: %s/figures/\n", folder);
    return drawn || fb_fail(error, NO_GNUPLOT);
}

static bool read_report(Store *store, const char *folder, const Arguments *arguments, FbError *error)
{
    bool drawn = false;
    return publish(store, folder, &(Publication){.report = true, .all = arguments->all, .warn = print_warning}, &drawn,
                   error) &&
           printf("Report: %s/report.html\n", folder) > 0;
}

static bool read_export(Store *store, const char *folder, const Arguments *arguments, FbError *error)
{
    return (arguments->runs ? export_runs : export_histories)(store, stdout, error);
}

static bool read_accuracies(const char *list, CostQuery *query, FbError *error)
{
    Arena arena = {0};
    Setting setting = {.parameter = {.name = "an accuracy", .type = FB_POSITIVE}};
    bool ok = setting_parse(&setting, &arena, &(Pair){"accuracy", list, {"--accuracy", 0}}, NULL, error);
    for (query->count = 0; ok && query->count < setting.count; query->count++) {
        ok = (query->count < MOST_ACCURACIES && !setting.items[query->count].expression) ||
             fb_refuse(error, "--accuracy takes up to %d numbers", MOST_ACCURACIES);
        if (ok)
            query->accuracy[query->count] = setting.items[query->count].number;
    }
    arena_free(&arena);
    return ok;
}

static bool read_costs(Store *store, const char *folder, const Arguments *arguments, FbError *error)
{
    const int by = text_index((const char *[]){"iterations", "seconds", "iteration", "time", NULL},
                              arguments->by ? arguments->by : "iterations");
    CostQuery query = {.by_seconds = by % 2 == 1, .last = arguments->last, .format = arguments->format};
    if (by < 0)
        return fb_refuse(error, "--by takes iterations or seconds, not '%s'", arguments->by);
    return read_accuracies(arguments->accuracy ? arguments->accuracy : "1e-2, 1e-4, 1e-6", &query, error) &&
           write_costs(store, &query, stdout, error);
}

bool verb_verify(const Arguments *arguments, FbError *error) { return with_results(arguments, read_verdicts, error); }

bool verb_plot(const Arguments *arguments, FbError *error) { return with_results(arguments, read_plots, error); }

bool verb_report(const Arguments *arguments, FbError *error) { return with_results(arguments, read_report, error); }

bool verb_export(const Arguments *arguments, FbError *error) { return with_results(arguments, read_export, error); }

bool verb_table(const Arguments *arguments, FbError *error) { return with_results(arguments, read_costs, error); }
