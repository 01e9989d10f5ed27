/* Total-variation denoising, (3.4) of Xu, and deblurring:
 *
 *     minimise  mu |Y|_1 + |KX - M|^2/2   subject to   DX - Y = 0
 *
 * D is the periodic forward differences, K is a periodic blur or I, and M = KX0 + E for Gaussian noise with
 * |E| = noise |KX0|. Isotropic total variation has the Euclidean norm of each pixel's two differences in |Y|_1. */
#include <flagbench/data.h>
#include <flagbench/operator.h>
#include <flagbench/term.h>
#include <math.h>

typedef struct {
    FbInput image, blur;
    int size, isotropic;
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

static bool is_blurred(const Tv *p) { return p->blur.path || p->blur.number > 0; }

static bool check(const void *parameters, double *doubles, FbError *error)
{
    const Tv *p = parameters;
    *doubles = p->image.path ? 0 : (is_blurred(p) ? 2.0 : 1.0) * FB_DOUBLES_PER_PIXEL * p->size * p->size;
    if (p->blur.number < 0 || isinf(p->blur.number))
        return fb_refuse(error, "blur must be a file, or a number of pixels from 0 up, not %g", p->blur.number);
    return p->image.path || p->size > 1 || fb_refuse(error, "size must be at least 2");
}

/* A Gaussian that is cut off at three standard deviations, and adds up to 1. */
static FbMatrix gaussian_kernel(FbProblem *problem, double deviation)
{
    const double radius = ceil(3 * deviation);
    const size_t side = 2 * (size_t)radius + 1;
    const FbMatrix kernel = fb_dense(problem, side, side);
    if (!kernel.values)
        return kernel;
    for (size_t i = 0; i < side; i++)
        for (size_t j = 0; j < side; j++)
            kernel.values[i * side + j] = exp(-pow(hypot((double)i - radius, (double)j - radius) / deviation, 2) / 2);
    fb_vector_scale(kernel.values, 1 / fb_vector_sum(kernel.values, side * side), side * side);
    return kernel;
}

/* K and Q = K'K. */
static bool make_blur(const Tv *p, FbProblem *problem, const FbImage *image, FbMatrix *K, FbMatrix *Q, FbError *error)
{
    const double width = (double)image->width, height = (double)image->height;
    FbArgument arguments[] = {{"kernel"}, {"width", width}, {"height", height}, {"gram", false}, {0}};
    if (p->blur.number > fmax(width, height))
        return fb_refuse(error, "blur = %g is wider than the image", p->blur.number);
    if (!p->blur.path)
        arguments[0].matrix = gaussian_kernel(problem, p->blur.number);
    else if (!fb_read_matrix(problem, p->blur, &arguments[0].matrix, error))
        return false;
    if (!arguments[0].matrix.values || !fb_operator(problem, "convolution", arguments, K, error))
        return false;
    arguments[3].number = true;
    return fb_operator(problem, "convolution", arguments, Q, error);
}

/* Notes and pictures the original and M. NULL without memory. */
static double *observe(const Tv *p, FbProblem *problem, const FbImage *original, const double *clean)
{
    const size_t width = original->width, height = original->height, pixels = width * height;
    double *M = fb_allocate(problem, pixels);
    if (!M)
        return NULL;
    fb_gaussian(problem, M, pixels);
    fb_vector_scale(M, p->noise * fb_vector_norm(clean, pixels) / fb_vector_norm(M, pixels), pixels);
    fb_vector_add(M, 1, clean, pixels);
    fb_note(problem, "psnr_noisy", psnr(M, original->pixels, pixels));
    const bool pictured = fb_picture(problem, "original", original->pixels, width, height) &&
                          fb_picture(problem, "noisy", M, width, height);
    return pictured ? M : NULL;
}

/* |KX - M|^2/2, which without a blur is a ridge. */
static bool build_fidelity(const Tv *p, FbProblem *problem, const FbImage *original, FbBlock *block, FbError *error)
{
    const size_t pixels = original->width * original->height;
    FbMatrix K = fb_identity(pixels, 1);
    block->c = fb_allocate(problem, pixels);
    block->ridge = is_blurred(p) ? 0 : 1;
    if (!block->c || (is_blurred(p) && !make_blur(p, problem, original, &K, &block->Q, error)))
        return false;
    fb_matrix_apply(&K, original->pixels, block->c);
    const double *M = observe(p, problem, original, block->c);
    if (!M)
        return false;
    fb_matrix_apply_adjoint(&K, M, block->c);
    fb_vector_scale(block->c, -1, pixels);
    block->constant = fb_vector_dot(M, M, pixels) / 2;
    return true;
}

static bool build(const void *parameters, FbProblem *problem, FbError *error)
{
    const Tv *p = parameters;
    FbImage original;
    if (!load(p, problem, &original, error) || !build_fidelity(p, problem, &original, &problem->block[1], error))
        return false;
    problem->block_count = 2;
    problem->block[1].A = fb_differences(original.width, original.height);
    problem->block[0] = (FbBlock){.A = fb_identity(problem->block[1].A.rows, -1), .l1 = p->isotropic ? 0 : p->mu};
    problem->data = original.pixels;
    const FbArgument pairs[] = {{"weight", p->mu}, {"size", 2}, {"stride", (double)original.width}, {0}};
    return !p->isotropic || fb_set_prox(problem, 0, "group-l2", pairs, error);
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
    {FB_FIELD(Tv, isotropic, FB_SWITCH), .fallback = "no",
     .help = "the Euclidean norm of each pixel's two differences"},
    {FB_FIELD(Tv, blur, FB_DATA), .help = "deblur: a Gaussian's standard deviation in pixels, or a file with a kernel"},
    {0},
};

static const FbGenerator tv = {
    .name = "tv",
    .summary = "total-variation denoising, Xu (3.4), or deblurring",
    .revision = 2,
    .parameters = parameters,
    .size = sizeof(Tv),
    .check = check,
    .build = build,
    .assess = assess,
};
FB_REGISTER_GENERATOR(tv);
