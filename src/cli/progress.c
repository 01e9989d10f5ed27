#include "base/system.h"
#include "cli/cli.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 24, MOST_WARNINGS = 60, MOST_RUNS_NAMED = 100 };
static const double BAR_SECONDS = 0.1, LINE_SECONDS = 5;

void print_warning(void *context, const char *message)
{
    char printable[2 * FB_MESSAGE_SIZE];
    text_copy(printable, sizeof printable, message);
    text_make_printable(printable);
    fprintf(stderr, "flagbench: warning: %s\n", printable);
}

static void clear_bar(Progress *progress)
{
    if (progress->bar_shown)
        fputs("\r\033[K", stderr);
    progress->bar_shown = false;
}

static void on_warning(void *context, const char *message)
{
    Progress *progress = context;
    if (progress->warnings++ >= MOST_WARNINGS)
        return;
    clear_bar(progress);
    print_warning(NULL, message);
}

static void print_duration(double seconds)
{
    const long whole = lround(seconds);
    if (whole >= 3600)
        fprintf(stderr, "%ld h %02ld min", whole / 3600, whole / 60 % 60);
    else
        fprintf(stderr, "%ld:%02ld", whole / 60, whole % 60);
}

static size_t runs_done(const Tally *tally) { return tally->computed + tally->reused + tally->skipped + tally->failed; }

static void print_times(const Tally *tally, size_t done, double elapsed)
{
    const size_t worked = tally->computed + tally->failed;
    fprintf(stderr, "%zu/%zu runs, ", done, tally->total);
    print_duration(elapsed);
    fputs(" elapsed", stderr);
    if (worked > 0) {
        fputs(", about ", stderr);
        print_duration(elapsed * (double)(tally->total - done) / (double)worked);
        fputs(" remaining", stderr);
    }
}

static void on_progress(void *context, const Tally *tally, const char *finished)
{
    Progress *progress = context;
    const size_t done = runs_done(tally);
    const double now = clock_seconds();
    if (!progress->terminal && finished && tally->total <= MOST_RUNS_NAMED) {
        fprintf(stderr, "[%zu/%zu] %s\n", done, tally->total, finished);
    } else if (now - progress->last_shown < (progress->terminal ? BAR_SECONDS
                                             : finished         ? LINE_SECONDS
                                                                : 12 * LINE_SECONDS)) {
        return;
    } else if (progress->terminal) {
        const int filled = (int)(BAR_WIDTH * done / (tally->total ? tally->total : 1));
        fprintf(stderr, "\r\033[K[%.*s%*s] ", filled, "########################", BAR_WIDTH - filled, "");
        print_times(tally, done, now - progress->began);
        progress->bar_shown = true;
    } else {
        print_times(tally, done, now - progress->began);
        fputc('\n', stderr);
    }
    progress->last_shown = now;
}

Listener progress_start(Progress *progress)
{
    const char *term = getenv("TERM");
    *progress =
        (Progress){.terminal = isatty(STDERR_FILENO) && !(term && strcmp(term, "dumb") == 0), .began = clock_seconds()};
    progress->last_shown = progress->terminal ? 0 : progress->began;
    return (Listener){progress, on_warning, on_progress};
}

void progress_finish(Progress *progress, const Tally *tally)
{
    clear_bar(progress);
    if (progress->warnings > MOST_WARNINGS)
        fprintf(stderr, "flagbench: %zu more warnings; `flagbench verify` gives each run's\n",
                progress->warnings - MOST_WARNINGS);
    if (runs_done(tally) == 0)
        return;
    fprintf(stderr, "%zu computed, %zu already stored", tally->computed, tally->reused);
    if (tally->skipped)
        fprintf(stderr, ", %zu skipped", tally->skipped);
    if (tally->failed)
        fprintf(stderr, ", %zu failed", tally->failed);
    fprintf(stderr, ", in %.1f s\n", clock_seconds() - progress->began);
}
