/* Plays back iterates that were computed elsewhere, as in MATLAB or Julia, so that they are measured and judged like
 * those of any method. Row N of each file is the state after N iterations. */
#include <flagbench/method.h>

#include <stdio.h>
#include <string.h>

typedef struct {
    FbArray file, last_file, y_file, seconds_file;
    int project;
    const char *y0, *metric; /* hide the keys that every method has, under which the rows would be misread */
} Replay;

static bool is_given(const FbArray *array) { return array->input.path || !isnan(array->input.number); }

static bool has_shape(FbSetup *setup, const char *key, const FbArray *array, size_t rows, size_t cols, const char *what)
{
    const FbMatrix *M = &array->matrix;
    char reason[FB_REASON_SIZE];
    if (!is_given(array) || (array->input.path && M->rows == rows && M->cols == cols))
        return true;
    if (!array->input.path)
        snprintf(reason, sizeof reason, "%s must be a file", key);
    else if (M->cols == cols)
        snprintf(reason, sizeof reason, "%s has %zu rows, but file has %zu", key, M->rows, rows);
    else
        snprintf(reason, sizeof reason, "%s is %zu by %zu, and needs a row for each iteration and %zu column%s, %s",
                 key, M->rows, M->cols, cols, cols == 1 ? "" : "s", what);
    return fb_undefined(setup, reason);
}

static bool configure(void *state, FbSetup *setup)
{
    const Replay *s = state;
    const size_t count = s->file.matrix.rows;
    size_t n = 0;
    for (int i = 0; i <= setup->last; i++)
        n += setup->facts->block[i].size;
    if (!is_given(&s->file))
        return fb_undefined(setup, "replay needs `file`, a matrix with an iterate in each row");
    if (s->y0 || s->metric)
        return fb_undefined(setup, "replay takes neither y0 nor metric, since its iterates are computed already");
    return has_shape(setup, "file", &s->file, count, n, "one for each variable") &&
           has_shape(setup, "last_file", &s->last_file, count, n, "one for each variable") &&
           has_shape(setup, "y_file", &s->y_file, count, setup->facts->rows, "one for each constraint") &&
           has_shape(setup, "seconds_file", &s->seconds_file, count, 1, "the time so far");
}

static void start(void *state, FbRun *run)
{
    const Replay *s = state;
    if (is_given(&s->last_file))
        run->output = fb_new_point(run);
    run->foreign = true;
    run->projects = s->project;
    /* The time that copying takes says nothing about the method. */
    run->has_seconds = true;
    run->seconds = is_given(&s->seconds_file) ? 0 : NAN;
}

static void copy_row(const FbMatrix *M, size_t row, double *out)
{
    if (M->kind == FB_DENSE) {
        memcpy(out, M->values + row * M->cols, M->cols * sizeof *out);
        return;
    }
    memset(out, 0, M->cols * sizeof *out);
    for (int k = M->row_start[row]; k < M->row_start[row + 1]; k++)
        out[M->column[k]] = M->values[k];
}

static void step(void *state, FbRun *run)
{
    const Replay *s = state;
    const size_t row = (size_t)run->iteration - 1;
    if (row == s->file.matrix.rows) {
        run->ended = "the file has no further row";
        return;
    }
    copy_row(&s->file.matrix, row, fb_block_values(run, run->output, 0));
    if (is_given(&s->last_file))
        copy_row(&s->last_file.matrix, row, fb_block_values(run, run->x, 0));
    if (is_given(&s->y_file))
        copy_row(&s->y_file.matrix, row, fb_vector_values(run, run->y));
    if (is_given(&s->seconds_file)) {
        double seconds = 0;
        copy_row(&s->seconds_file.matrix, row, &seconds);
        run->seconds = fmax(run->seconds, seconds);
    }
}

static const FbParameter parameters[] = {
    {FB_FIELD(Replay, file, FB_ARRAY), .help = "the output after each iteration, one in a row, with all its blocks"},
    {FB_FIELD(Replay, last_file, FB_ARRAY), .help = "the plain iterates, if the output is an average of them"},
    {FB_FIELD(Replay, y_file, FB_ARRAY), .help = "the multipliers, which the KKT residual needs; else 0"},
    {FB_FIELD(Replay, seconds_file, FB_ARRAY), .help = "one column, the time so far; without it the run has no times"},
    {FB_FIELD(Replay, project, FB_SWITCH), .fallback = "no",
     .help = "measure each iterate at the nearest point within the bounds"},
    {FB_FIELD(Replay, y0, FB_TEXT), .help = "cannot be given"},
    {FB_FIELD(Replay, metric, FB_TEXT), .help = "cannot be given"},
    {0},
};

static const FbMethod replay = {
    .name = "replay",
    .summary = "plays back iterates from a file, such as those of a method in MATLAB or Julia",
    .revision = 1,
    .parameters = parameters,
    .size = sizeof(Replay),
    .configure = configure,
    .start = start,
    .step = step,
};
FB_REGISTER_METHOD(replay);
