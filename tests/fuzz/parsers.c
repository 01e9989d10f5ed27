/* libFuzzer targets. The build defines TARGET as one of these functions. */
#include "experiment/experiment.h"
#include "formats/image.h"
#include "formats/matrix_file.h"
#include "formats/mps.h"
#include "formats/samples.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifndef TARGET
#define TARGET mps
#endif

typedef struct {
    const uint8_t *data;
    size_t size;
    Arena arena;
    TextFile text;
    FbError error;
} Input;

static bool decode(Input *in)
{
    return text_file_decode(&in->text, &in->arena, "input", in->data, in->size, &in->error);
}

/* Reads every entry, so that the sanitizers see a matrix whose indices or sizes are wrong. */
static bool is_sound(const FbMatrix *matrix)
{
    double row_sum = 0, column_sum = 0;
    return matrix_abs_sums(matrix, &row_sum, &column_sum) && !isnan(row_sum);
}

__attribute__((unused)) static bool matrix(Input *in)
{
    FbMatrix result;
    return decode(in) && matrix_parse(&in->text, false, &in->arena, &result, &in->error) && is_sound(&result);
}

__attribute__((unused)) static bool samples(Input *in)
{
    Samples result;
    return decode(in) && samples_parse(&in->text, "label", &in->arena, &result, &in->error) &&
           is_sound(&result.features);
}

__attribute__((unused)) static bool mps(Input *in)
{
    QuadraticProgram result;
    return decode(in) && mps_parse(&in->text, &in->arena, &result, &in->error) && is_sound(&result.A) &&
           is_sound(&result.Q);
}

__attribute__((unused)) static bool image(Input *in)
{
    Image result;
    return image_parse("input", in->data, in->size, &in->arena, &result, &in->error);
}

/* With its lists, expressions and figures. Text that could name a path outside the working folder is passed over. */
__attribute__((unused)) static bool experiment(Input *in)
{
    if (!decode(in))
        return false;
    const bool takes_files =
        strcasestr(in->text.next, "file") || strcasestr(in->text.next, "image") || strcasestr(in->text.next, "custom");
    if (takes_files && strpbrk(in->text.next, "/\\~"))
        return true;
    Experiment result = {0};
    const bool ok = experiment_parse(&result, &in->text, NULL, 0, &in->error);
    experiment_free(&result);
    return ok;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    Input in = {.data = data, .size = size};
    /* Every refusal must say why. */
    if (!TARGET(&in) && (in.error.status == FB_OK || !*in.error.message))
        abort();
    arena_free(&in.arena);
    return 0;
}
