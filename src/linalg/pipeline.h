/* Queues the passes of an iteration on an image, then sweeps them over it together, row by row, so that each array
 * comes from memory once. The results are those of running the passes one after another, bit for bit. */
#ifndef LINALG_PIPELINE_H
#define LINALG_PIPELINE_H

#include "linalg/pass.h"

enum { PIPELINE_LENGTH = 16 };

typedef struct {
    size_t width, height; /* of the image; the height is 0, to run each pass at once, or at least PIPELINE_LENGTH */
    int count;
    Pass queue[PIPELINE_LENGTH];
} Pipeline;

void pipeline_push(Pipeline *pipeline, const Pass *pass);
/* Must come before anything else reads or writes the arrays. */
void pipeline_flush(Pipeline *pipeline);

#endif
