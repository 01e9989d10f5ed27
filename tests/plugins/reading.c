/* Generators that use files and time in ways that the runner must see through. Each is minimise x^2/2 with x = b. */
#include <flagbench/data.h>

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    FbInput file;
} Reading;

static const FbParameter parameters[] = {{FB_FIELD(Reading, file, FB_FILE), .help = "one number"}, {0}};

static bool make(FbProblem *problem, double b)
{
    problem->block_count = 1;
    problem->block[0] = (FbBlock){.A = fb_identity(1, 1), .ridge = 1};
    problem->b = fb_allocate(problem, 1);
    if (problem->b)
        *problem->b = b;
    return problem->b != NULL;
}

static void overwrite(const char *path, const char *variable)
{
    const char *text = getenv(variable);
    FILE *file = text ? fopen(path, "w") : NULL;
    if (file) {
        fputs(text, file);
        fclose(file);
    }
}

/* It opens its file itself. The environment plays another program that writes to the file meanwhile. */
static bool build_by_hand(const void *fields, FbProblem *problem, FbError *error)
{
    const char *path = ((const Reading *)fields)->file.path;
    char text[40] = "";
    overwrite(path, "WRITE_BEFORE");
    FILE *file = fopen(path, "r");
    if (!file)
        return fb_fail(error, "cannot open %s", path);
    const bool has_line = fgets(text, sizeof text, file) != NULL;
    fclose(file);
    overwrite(path, "WRITE_AFTER");
    const char *instead = getenv("MISREAD_AS");
    return has_line && make(problem, strtod(instead ? instead : text, NULL));
}

static const FbGenerator by_hand = {
    .name = "by-hand", .parameters = parameters, .size = sizeof(Reading), .build = build_by_hand};
FB_REGISTER_GENERATOR(by_hand);

static bool build_with_reader(const void *fields, FbProblem *problem, FbError *error)
{
    size_t size = 1;
    double *b = NULL;
    return fb_read_vector(problem, ((const Reading *)fields)->file, false, &size, &b, error) && make(problem, *b);
}

static const FbGenerator with_reader = {
    .name = "with-reader", .parameters = parameters, .size = sizeof(Reading), .build = build_with_reader};
FB_REGISTER_GENERATOR(with_reader);

static bool endless_reference(FbProblem *problem, FbSaddle *saddle)
{
    for (volatile bool going = true; going;)
        continue;
    return false;
}

static const FbGenerator endless = {.name = "endless",
                                    .parameters = parameters,
                                    .size = sizeof(Reading),
                                    .build = build_with_reader,
                                    .reference = endless_reference};
FB_REGISTER_GENERATOR(endless);
