#include "linalg/pipeline.h"

void pipeline_push(Pipeline *pipeline, const Pass *pass)
{
    if (pipeline->rows == 0) {
        pass_run(pass);
        return;
    }
    if (pipeline->count == PIPELINE_LENGTH)
        pipeline_flush(pipeline);
    pipeline->queue[pipeline->count++] = *pass;
}

/* A stencil reads the rows above and below, so it must trail a pass that writes its input, and a pass that overwrites
 * its input must trail it. */
static bool must_trail(const Pass *later, const Pass *earlier)
{
    return later->stencil.values == earlier->out || earlier->stencil.values == later->out;
}

void pipeline_flush(Pipeline *pipeline)
{
    if (pipeline->count == 0)
        return;
    size_t stage[PIPELINE_LENGTH] = {0};
    for (int k = 1; k < pipeline->count; k++) {
        stage[k] = stage[k - 1];
        for (int j = 0; j < k; j++)
            if (stage[j] == stage[k] && must_trail(&pipeline->queue[k], &pipeline->queue[j]))
                stage[k]++;
    }

    /* Stage s starts at row s and 2s ticks late. So the stage before it is always one row ahead, and, the image being
     * periodic, has already done the row above the first. */
    const size_t rows = pipeline->rows;
    for (size_t tick = 0; tick < rows + 2 * stage[pipeline->count - 1]; tick++)
        for (int k = 0; k < pipeline->count; k++) {
            if (tick < 2 * stage[k] || tick - 2 * stage[k] >= rows)
                continue;
            const Pass *pass = &pipeline->queue[k];
            const size_t row = (tick - stage[k]) % rows;
            pass_run_row(pass, row, rows, pass->out + row * (pass->size / rows));
        }
    pipeline->count = 0;
}
