/* Queues the passes of an iteration on an image, then sweeps them over it together, row by row, so that each array
 * comes from memory once. The results are those of running the passes one after another, bit for bit. */
#ifndef LINALG_PIPELINE_H
#define LINALG_PIPELINE_H

#include "linalg/pass.h"

enum { PIPELINE_LENGTH = 16 };

typedef struct {
    size_t rows; /* of the image, and a divisor of every pass's size; 0 runs each pass at once */
    int count;
    Pass queue[PIPELINE_LENGTH];
} Pipeline;

void pipeline_push(Pipeline *pipeline, const Pass *pass);
/* Must come before anything else reads or writes the arrays. */
void pipeline_flush(Pipeline *pipeline);

#endif
