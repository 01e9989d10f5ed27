/* Total-variation denoising, (3.4) of Xu: minimise mu |Y|_1 + |X - M|^2/2 subject to DX - Y = 0, with D the periodic
 * forward differences and M = X0 + E for Gaussian noise with |E| = noise |X0|. */
#include <flagbench/data.h>
#include <math.h>

typedef struct {
    FbInput image;
    int size;
    double noise, mu;
} Tv;

/* Flat shapes, a ramp, a smooth hill and ever finer stripes, on the unit square. */
static double scene(double u, double v)
{
    if (hypot(u - 0.3, v - 0.3) < 0.18)
        return hypot(u - 0.3, v - 0.3) < 0.07 ? 0.15 : 0.9;
    if (u > 0.58 && u < 0.9 && v > 0.12 && v < 0.45)
        return 0.1 + 2 * (u - 0.58);
    if (v > 0.6 && v < 0.9 && fabs(u - 0.27) < 0.65 * (v - 0.6))
        return 0.12;
    if (u > 0.55 && u < 0.92 && v > 0.6 && v < 0.88)
        return sin(420 * (u - 0.5) * (u - 0.5)) > 0 ? 0.8 : 0.3;
    return 0.4 + 0.15 * v + 0.2 * exp(-40 * ((u - 0.5) * (u - 0.5) + (v - 0.52) * (v - 0.52)));
}

static bool load(const Tv *p, FbProblem *problem, FbImage *image, FbError *error)
{
    if (p->image.path)
        return fb_read_image(problem, p->image, image, error);
    const size_t size = (size_t)p->size;
    *image = (FbImage){size, size, fb_allocate(problem, size * size)};
    for (size_t i = 0; image->pixels && i < size; i++)
        for (size_t j = 0; j < size; j++)
            image->pixels[i * size + j] = scene(((double)j + 0.5) / (double)size, ((double)i + 0.5) / (double)size);
    return image->pixels != NULL;
}

static double psnr(const double *x, const double *original, size_t pixels)
{
    return 10 * log10((double)pixels / fb_vector_distance2(x, original, pixels));
}

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Tv *p = parameters;
    *doubles = p->image.path ? 0 : (double)FB_DOUBLES_PER_PIXEL * p->size * p->size;
    return p->image.path || p->size > 1 || fb_refuse(error, "size must be at least 2");
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Tv *p = parameters;
    FbImage original;
    if (!load(p, problem, &original, error))
        return false;
    const size_t width = original.width, height = original.height, pixels = width * height;
    double *M = fb_allocate(problem, pixels);
    if (!M)
        return false;
    fb_gaussian(problem, M, pixels);
    fb_vector_scale(M, p->noise * fb_vector_norm(original.pixels, pixels) / fb_vector_norm(M, pixels), pixels);
    fb_vector_add(M, 1, original.pixels, pixels);
    fb_note(problem, "psnr_noisy", psnr(M, original.pixels, pixels));
    if (!fb_picture(problem, "original", original.pixels, width, height) ||
        !fb_picture(problem, "noisy", M, width, height))
        return false;

    fb_vector_scale(M, -1, pixels);
    problem->block_count = 2;
    problem->block[0] = (FbBlock){.A = fb_identity(2 * pixels, -1), .l1 = p->mu};
    problem->block[1] =
        (FbBlock){.A = fb_differences(width, height), .ridge = 1, .c = M, .constant = fb_vector_dot(M, M, pixels) / 2};
    problem->data = original.pixels;
    return true;
}

static bool assess(FbProblem *problem, const double *x)
{
    const FbMatrix *D = &problem->block[1].A;
    fb_note(problem, "psnr", psnr(x, problem->data, D->cols));
    return fb_picture(problem, "denoised", x, D->width, D->cols / D->width);
}

static const FbParameter parameters[] = {
    {FB_FIELD(Tv, image, FB_FILE), .help = "a PNG, JPEG or PGM file, or an array; without one, a built-in scene"},
    {FB_FIELD(Tv, size, FB_COUNT), .fallback = "256", .most = FB_LARGEST_IMAGE_SIDE,
     .help = "width and height of the built-in scene", .unless = "image"},
    {FB_FIELD(Tv, noise, FB_NONNEGATIVE), .fallback = "0.1", .help = "the noise's norm over the image's"},
    {FB_FIELD(Tv, mu, FB_POSITIVE), .fallback = "0.04", .help = "weight of the total variation"},
    {0},
};

static const FbGenerator tv = {
    .name = "tv",
    .summary = "total-variation denoising, Xu (3.4)",
    .revision = 2,
    .parameters = parameters,
    .size = sizeof(Tv),
    .check = check,
    .build = build,
    .assess = assess,
};
FB_REGISTER_GENERATOR(tv);
