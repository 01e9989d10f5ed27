/* `flagbench submit`: a Slurm job array with a task for each unfinished shard, and a job that merges after it.
 * Each shard has its own database, since SQLite's locks cannot be trusted on a network file system. */
#include "base/error.h"
#include "base/process.h"
#include "base/quote.h"
#include "cli/cli.h"

#include <ctype.h>
#include <string.h>

typedef struct {
    const Arguments *arguments;
    const Experiment *experiment;
    Path folder, scripts;
    Arena arena;
    FbError *error;
} Submission;

static Path shard_folder(const Submission *s, long number)
{
    return path_format("%s/shards/%ld-of-%ld", s->folder.text, number, s->arguments->shards);
}

static bool is_finished(const Submission *s, long number)
{
    FbError absent;
    Store *store = store_open(shard_folder(s, number).text, STORE_READ, &absent);
    const bool finished =
        store && store_is_complete(store, &s->experiment->digest, (Shard){number, s->arguments->shards});
    store_close(store);
    return finished;
}

/* As Slurm writes an array: "1-3,7". */
static const char *unfinished_shards(Submission *s)
{
    const char *list = "";
    for (long first = 1, end = 1; list && first <= s->arguments->shards; first = ++end) {
        while (end <= s->arguments->shards && !is_finished(s, end))
            end++;
        if (end - first == 1)
            list = arena_printf(&s->arena, "%s%s%ld", list, *list ? "," : "", first);
        else if (end > first)
            list = arena_printf(&s->arena, "%s%s%ld-%ld", list, *list ? "," : "", first, end - 1);
    }
    return list;
}

static void write_word(FILE *out, const char *option, const char *word)
{
    fprintf(out, " \\\n    %s", option);
    quote_shell(out, word);
}

static bool begin_script(Submission *s, Draft *draft, const char *name)
{
    if (!draft_open(draft, path_format("%s/%s", s->scripts.text, name).text, s->error))
        return false;
    fputs("#!/bin/sh\n# Written by `flagbench submit`.\nset -eu\ncd ", draft->out);
    quote_shell(draft->out, path_absolute(".").text);
    fputs("\nshards=", draft->out);
    quote_shell(draft->out, path_format("%s/shards", s->folder.text).text);
    fprintf(draft->out, "\ncount=%ld\n", s->arguments->shards);
    return true;
}

static bool write_scripts(Submission *s)
{
    const Arguments *a = s->arguments;
    Draft draft;
    if (!make_folders(s->scripts.text, s->error) || !begin_script(s, &draft, "shard.sh"))
        return false;
    fputs("exec ", draft.out);
    quote_shell(draft.out, program_path().text);
    fputs(" run --no-plots --shard \"$SLURM_ARRAY_TASK_ID/$count\" --out \"$shards/$SLURM_ARRAY_TASK_ID-of-$count\"",
          draft.out);
    /* Not every cluster pins a task to its cores, so they are counted from what it was given. */
    if (a->jobs)
        fprintf(draft.out, " --jobs %ld", a->jobs);
    else
        fputs(" --jobs \"${SLURM_CPUS_PER_TASK:-${SLURM_CPUS_ON_NODE:-1}}\"", draft.out);
    for (size_t k = 0; k < a->override_count; k++)
        write_word(draft.out, "--set=", a->overrides[k]);
    for (size_t k = 0; k < a->plugin_count; k++)
        write_word(draft.out, "--plugin=", a->plugins[k]);
    write_word(draft.out, "-- ", a->operands[0]);
    fputc('\n', draft.out);
    if (!draft_close(&draft, true, s->error) || !begin_script(s, &draft, "merge.sh"))
        return false;

    fputs("set --\nfor number in $(seq \"$count\"); do set -- \"$@\" \"$shards/$number-of-$count\"; done\nexec ",
          draft.out);
    quote_shell(draft.out, program_path().text);
    fprintf(draft.out, " merge%s \"$@\"", a->no_plots ? " --no-plots" : "");
    write_word(draft.out, "--out=", s->folder.text);
    fputc('\n', draft.out);
    return draft_close(&draft, true, s->error);
}

/* Slurm would expand a % in the folder's name. */
static const char *log_option(Submission *s, const char *name)
{
    Path escaped = {""};
    for (const char *c = s->scripts.text; *c; c++)
        text_append(escaped.text, sizeof escaped.text, "%s%.1s", *c == '%' ? "%" : "", c);
    return arena_printf(&s->arena, "--output=%s/%s.log", escaped.text, name);
}

/* The user's options come between our defaults and `binding`, which they must not override. NULL on failure. */
static const char *submit_job(Submission *s, const char *role, const char *log, const char *binding)
{
    const Arguments *a = s->arguments;
    const char **words = ARENA_NEW(&s->arena, const char *, a->passed_on_count + 7);
    const char *own[] = {"sbatch", "--parsable", arena_printf(&s->arena, "--job-name=flagbench-%s", role),
                         log_option(s, log)};
    const char *script = arena_printf(&s->arena, "%s/%s.sh", s->scripts.text, role);
    char *reply = arena_array(&s->arena, FB_MESSAGE_SIZE, 1);
    if (!reply) {
        error_no_memory(s->error);
        return NULL;
    }
    size_t count = 0;
    for (; count < COUNT_OF(own) + a->passed_on_count; count++)
        words[count] = count < COUNT_OF(own) ? own[count] : a->passed_on[count - COUNT_OF(own)];
    if (binding)
        words[count++] = binding;
    words[count++] = script;
    if (a->dry_run) {
        for (size_t k = 0; k < count; k++) {
            quote_shell(stdout, words[k]);
            putchar(k + 1 < count ? ' ' : '\n');
        }
        return "ARRAY_JOB";
    }
    Child child;
    if (!child_start(&child, words, NULL, false, s->error))
        return NULL;
    if (!child_finish(&child, reply, FB_MESSAGE_SIZE) || !isdigit((unsigned char)*reply)) {
        fb_fail(s->error, "sbatch did not accept the %s job", role);
        return NULL;
    }
    reply[strspn(reply, "0123456789")] = '\0';
    return reply;
}

static bool submit(Submission *s)
{
    const bool real = !s->arguments->dry_run;
    if (real && !program_on_path("sbatch"))
        return fb_fail(
            s->error,
            "sbatch was not found; submit from a machine with Slurm's client, or use `flagbench run --shard I/N`");
    const char *unfinished = unfinished_shards(s), *array = NULL;
    if (!unfinished)
        return error_no_memory(s->error);
    if (real && !write_scripts(s))
        return false;
    if (*unfinished &&
        (array = submit_job(s, "shard", "shard-%a", arena_printf(&s->arena, "--array=%s", unfinished))) == NULL)
        return false;
    if (real && array)
        printf("Submitted job %s for shard %s of %ld.\n", array, unfinished, s->arguments->shards);
    else if (real)
        printf("All %ld shards are finished.\n", s->arguments->shards);
    /* After any ending, so that a lost shard is named and the others are still merged. */
    const char *merge =
        submit_job(s, "merge", "merge", array ? arena_printf(&s->arena, "--dependency=afterany:%s", array) : NULL);
    if (real && merge)
        printf("Submitted job %s to merge them into %s.\nLogs: %s/\n", merge, s->folder.text, s->scripts.text);
    return merge != NULL;
}

bool verb_submit(const Arguments *arguments, FbError *error)
{
    if (arguments->shards == 0)
        return fb_refuse(error, "submit needs --shards N");
    Experiment experiment;
    Submission s = {.arguments = arguments, .experiment = &experiment, .error = error};
    bool ok = load_experiment(arguments, &experiment, error);
    if (ok) {
        s.folder = path_absolute(results_folder(arguments, &experiment).text);
        s.scripts = path_format("%s/slurm", s.folder.text);
        ok = submit(&s);
    }
    arena_free(&s.arena);
    experiment_free(&experiment);
    return ok;
}
