/* Peer driver: hypre on a stretched tensor-product Poisson problem.
 *
 * Solves div(sigma grad u) = f on the unit square or cube, u = 0 on the boundary,
 * f = 1 + sin(3x+1) cos(5y) [cos(2z)], from a zero guess. sigma is 1 or, with
 * sigma=1, exp(x+y) + 10xy; between two nodes it is their harmonic mean. Each row of the
 * 5/7-point operator is multiplied by minus its control volume, which gives a
 * symmetric positive definite A u = b. Prints one JSON line; the residual in it
 * is recomputed here without hypre. Exit: 0 converged, 1 not, 2 bad usage.
 *
 *   mpicc -O2 $HYPRE_CFLAGS hypre_poisson.c -o hypre_poisson -lHYPRE -lm
 *   ./hypre_poisson pcg-pfmg 2 1024 wall 3
 *   mpirun -np 2 ./hypre_poisson pcg-pfmg 3 128 centre 1.5 skip=0
 *
 * HYPRE_CFLAGS is the -I flag for hypre's headers. setup_s and solve_s leave
 * out assembly; user_s and sys_s cover setup plus solve, summed over ranks.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include <mpi.h>
#include "HYPRE.h"
#include "HYPRE_krylov.h"
#include "HYPRE_parcsr_ls.h"
#include "HYPRE_struct_ls.h"

#define WORLD MPI_COMM_WORLD
#define TOL 1e-8

typedef enum { PFMG, PCG_PFMG, SMG, PCG_SMG, PCG_AMG, METHODS } Method;
static const char *const method_names[METHODS] = {
    "pfmg", "pcg-pfmg", "smg", "pcg-smg", "pcg-boomeramg"};

/* Integer settings, overridable as key=value; values are hypre's own codes. */
enum { MAXIT, PRE, POST, SYM, RELAX, RAP, SKIP, COARSEN, INTERP, PMAX, AGG, THETA, SIGMA, OPTIONS };
static const char *const option_names[OPTIONS] = {
    "maxit", "pre", "post", "sym", "relax", "rap", "skip",
    "coarsen", "interp", "pmax", "agg", "theta" /* percent */, "sigma"};

typedef struct {
    int dim, n;
    int variable;     /* whether sigma varies */
    double *x;        /* n + 1 node positions, the same on every axis */
    int first, last;  /* this rank's slab along the last axis, inclusive */
    size_t plane;     /* unknowns per layer of the slab */
} Problem;

typedef struct { double wall, user, sys, rss_mb; } Stamp;
typedef struct { Stamp start, ready, done; HYPRE_Int iterations; } Run;

static int rank, ranks;

static void usage(const char *why)
{
    if (rank == 0)
        fprintf(stderr, "%s\nusage: hypre_poisson pfmg|pcg-pfmg|smg|pcg-smg|pcg-boomeramg "
                        "DIM N uniform|wall C|centre C [key=value ...]\n", why);
    MPI_Finalize();
    exit(2);
}

static void *allocate(size_t count, size_t size)
{
    void *p = calloc(count, size);
    if (!p) {
        fputs("out of memory\n", stderr);
        MPI_Abort(WORLD, 1);
    }
    return p;
}

static Stamp stamp(void)
{
    struct rusage r;
    MPI_Barrier(WORLD);
    getrusage(RUSAGE_SELF, &r);
    return (Stamp){MPI_Wtime(), r.ru_utime.tv_sec + 1e-6 * r.ru_utime.tv_usec,
                   r.ru_stime.tv_sec + 1e-6 * r.ru_stime.tv_usec, r.ru_maxrss / 1024.0};
}

/* ---- the discrete problem ---- */

static double node(const char *stretch, double c, int i, int n)
{
    double s = 2.0 * i / n;
    if (!strcmp(stretch, "wall"))
        return 0.5 * (1 + tanh(c * (s - 1)) / tanh(c));
    if (!strcmp(stretch, "centre"))
        return s <= 1 ? 0.5 * tanh(c * s) / tanh(c) : 1 - 0.5 * tanh(c * (2 - s)) / tanh(c);
    return 0.5 * s;
}

/* One row of A u = b. Side 0 is the lower neighbour along an axis, side 1 the
 * upper; a neighbour on the boundary has coefficient and offset zero. */
typedef struct { double diagonal, coeff[3][2], b; long offset[3][2]; } Row;

static double sigma_at(const Problem *p, int i, int j)
{
    double x = p->x[i], y = p->x[j];
    return p->variable ? exp(x + y) + 10 * x * y : 1;
}

static Row row_at(const Problem *p, size_t index)
{
    const double *x = p->x;
    double width[3], volume = 1;
    int at[3], m = p->n - 1;
    Row row = {0};
    for (int d = 0; d < p->dim; d++, index /= m) {
        at[d] = 1 + (int)(index % m);
        width[d] = 0.5 * (x[at[d] + 1] - x[at[d] - 1]);
        volume *= width[d];
    }
    long stride = 1;
    double here = sigma_at(p, at[0], at[1]);
    for (int d = 0; d < p->dim; d++, stride *= m)
        for (int side = 0; side < 2; side++) {
            int step = 2 * side - 1, next = at[d] + step;
            double there = sigma_at(p, d == 0 ? next : at[0], d == 1 ? next : at[1]);
            double sigma = 2 * here * there / (here + there);
            double link = sigma * volume / width[d] / fabs(x[next] - x[at[d]]);
            row.diagonal += link;
            if (next > 0 && next < p->n) {
                row.coeff[d][side] = -link;
                row.offset[d][side] = step * stride;
            }
        }
    double z_factor = p->dim == 3 ? cos(2 * x[at[2]]) : 1;
    row.b = -volume * (1 + sin(3 * x[at[0]] + 1) * cos(5 * x[at[1]]) * z_factor);
    return row;
}

/* A full-size array of zeros; each rank fills in its own slab. */
static double *new_solution(const Problem *p)
{
    return allocate(p->plane * (p->n - 1), sizeof(double));
}

static double true_residual(const Problem *p, const double *u)
{
    double sums[2] = {0, 0};
    for (size_t i = (p->first - 1) * p->plane; i < p->last * p->plane; i++) {
        Row row = row_at(p, i);
        double r = row.b - row.diagonal * u[i];
        for (int d = 0; d < p->dim; d++)
            for (int side = 0; side < 2; side++)
                r -= row.coeff[d][side] * u[i + row.offset[d][side]];
        sums[0] += r * r;
        sums[1] += row.b * row.b;
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, WORLD);
    return sqrt(sums[0] / sums[1]);
}

/* ---- PFMG and SMG, through the structured interface ---- */

static void slab_box(const Problem *p, int first, int last, HYPRE_Int *lo, HYPRE_Int *hi)
{
    for (int d = 0; d < p->dim; d++) {
        lo[d] = d == p->dim - 1 ? first : 1;
        hi[d] = d == p->dim - 1 ? last : p->n - 1;
    }
}

static void assemble_struct(const Problem *p, int symmetric, HYPRE_StructMatrix *A,
                            HYPRE_StructVector *b, HYPRE_StructVector *x)
{
    HYPRE_Int lo[3], hi[3], entries[7] = {0, 1, 2, 3, 4, 5, 6};
    int sides = symmetric ? 1 : 2, size = 1 + sides * p->dim;
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;

    slab_box(p, p->first, p->last, lo, hi);
    HYPRE_StructGridCreate(WORLD, p->dim, &grid);
    HYPRE_StructGridSetExtents(grid, lo, hi);
    HYPRE_StructGridAssemble(grid);
    HYPRE_StructStencilCreate(p->dim, size, &stencil);
    for (int e = 0; e < size; e++) {
        HYPRE_Int offset[3] = {0, 0, 0};
        if (e > 0)
            offset[(e - 1) / sides] = 2 * ((e - 1) % sides) - 1;
        HYPRE_StructStencilSetElement(stencil, e, offset);
    }
    HYPRE_StructMatrixCreate(WORLD, grid, stencil, A);
    HYPRE_StructMatrixSetSymmetric(*A, symmetric);
    HYPRE_StructMatrixInitialize(*A);
    HYPRE_StructVectorCreate(WORLD, grid, b);
    HYPRE_StructVectorCreate(WORLD, grid, x);
    HYPRE_StructVectorInitialize(*b);
    HYPRE_StructVectorInitialize(*x);
    HYPRE_StructVectorSetConstantValues(*x, 0);

    /* Layer by layer, so that staging buffers do not inflate peak memory. */
    double *values = allocate(p->plane * size, sizeof(double));
    double *rhs = allocate(p->plane, sizeof(double));
    for (int layer = p->first; layer <= p->last; layer++) {
        for (size_t i = 0; i < p->plane; i++) {
            Row row = row_at(p, (layer - 1) * p->plane + i);
            rhs[i] = row.b;
            values[i * size] = row.diagonal;
            for (int e = 1; e < size; e++)
                values[i * size + e] = row.coeff[(e - 1) / sides][(e - 1) % sides];
        }
        slab_box(p, layer, layer, lo, hi);
        HYPRE_StructMatrixSetBoxValues(*A, lo, hi, size, entries, values);
        HYPRE_StructVectorSetBoxValues(*b, lo, hi, rhs);
    }
    free(values);
    free(rhs);
    HYPRE_StructMatrixAssemble(*A);
    HYPRE_StructVectorAssemble(*b);
    HYPRE_StructVectorAssemble(*x);
    HYPRE_StructStencilDestroy(stencil);
    HYPRE_StructGridDestroy(grid);
}

static double *solve_struct(const Problem *p, Method method, const int *opt, Run *run)
{
    int pfmg = method == PFMG || method == PCG_PFMG;
    int krylov = method == PCG_PFMG || method == PCG_SMG;
    HYPRE_StructMatrix A;
    HYPRE_StructVector b, x;
    HYPRE_StructSolver mg, cg = NULL;
    assemble_struct(p, opt[SYM], &A, &b, &x);

    run->start = stamp();
    if (pfmg) {
        HYPRE_StructPFMGCreate(WORLD, &mg);
        HYPRE_StructPFMGSetTol(mg, krylov ? 0 : TOL);
        HYPRE_StructPFMGSetMaxIter(mg, krylov ? 1 : opt[MAXIT]);
        HYPRE_StructPFMGSetZeroGuess(mg);
        HYPRE_StructPFMGSetNumPreRelax(mg, opt[PRE]);
        HYPRE_StructPFMGSetNumPostRelax(mg, opt[POST]);
        HYPRE_StructPFMGSetRelaxType(mg, opt[RELAX]);
        HYPRE_StructPFMGSetRAPType(mg, opt[RAP]);
        HYPRE_StructPFMGSetSkipRelax(mg, opt[SKIP]);
    } else {
        HYPRE_StructSMGCreate(WORLD, &mg);
        HYPRE_StructSMGSetTol(mg, krylov ? 0 : TOL);
        HYPRE_StructSMGSetMaxIter(mg, krylov ? 1 : opt[MAXIT]);
        HYPRE_StructSMGSetZeroGuess(mg);
        HYPRE_StructSMGSetNumPreRelax(mg, opt[PRE]);
        HYPRE_StructSMGSetNumPostRelax(mg, opt[POST]);
    }
    HYPRE_PtrToStructSolverFcn setup = pfmg ? HYPRE_StructPFMGSetup : HYPRE_StructSMGSetup;
    HYPRE_PtrToStructSolverFcn solve = pfmg ? HYPRE_StructPFMGSolve : HYPRE_StructSMGSolve;
    if (krylov) {
        HYPRE_StructPCGCreate(WORLD, &cg);
        HYPRE_StructPCGSetTol(cg, TOL);
        HYPRE_StructPCGSetTwoNorm(cg, 1);
        HYPRE_StructPCGSetMaxIter(cg, opt[MAXIT]);
        HYPRE_StructPCGSetPrecond(cg, solve, setup, mg);
        setup = HYPRE_StructPCGSetup;
        solve = HYPRE_StructPCGSolve;
    }
    setup(krylov ? cg : mg, A, b, x);
    run->ready = stamp();
    solve(krylov ? cg : mg, A, b, x);
    run->done = stamp();

    if (krylov) {
        HYPRE_StructPCGGetNumIterations(cg, &run->iterations);
        HYPRE_StructPCGDestroy(cg);
    } else {
        (pfmg ? HYPRE_StructPFMGGetNumIterations : HYPRE_StructSMGGetNumIterations)(
            mg, &run->iterations);
    }
    (pfmg ? HYPRE_StructPFMGDestroy : HYPRE_StructSMGDestroy)(mg);

    HYPRE_Int lo[3], hi[3];
    double *u = new_solution(p);
    slab_box(p, p->first, p->last, lo, hi);
    HYPRE_StructVectorGetBoxValues(x, lo, hi, u + (p->first - 1) * p->plane);
    HYPRE_StructMatrixDestroy(A);
    HYPRE_StructVectorDestroy(b);
    HYPRE_StructVectorDestroy(x);
    return u;
}

/* ---- BoomerAMG, through the IJ interface ---- */

static double *solve_amg(const Problem *p, const int *opt, Run *run)
{
    HYPRE_BigInt lo = (p->first - 1) * p->plane, hi = p->last * p->plane - 1;
    HYPRE_IJMatrix A;
    HYPRE_IJVector b, x;
    HYPRE_IJMatrixCreate(WORLD, lo, hi, lo, hi, &A);
    HYPRE_IJMatrixSetObjectType(A, HYPRE_PARCSR);
    HYPRE_Int *sizes = allocate(hi - lo + 1, sizeof *sizes);
    for (HYPRE_BigInt i = lo; i <= hi; i++)
        sizes[i - lo] = 1 + 2 * p->dim;
    HYPRE_IJMatrixSetRowSizes(A, sizes);
    HYPRE_IJMatrixInitialize(A);
    free(sizes);
    HYPRE_IJVectorCreate(WORLD, lo, hi, &b);
    HYPRE_IJVectorCreate(WORLD, lo, hi, &x);
    HYPRE_IJVectorSetObjectType(b, HYPRE_PARCSR);
    HYPRE_IJVectorSetObjectType(x, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(b);
    HYPRE_IJVectorInitialize(x);
    for (HYPRE_BigInt i = lo; i <= hi; i++) {
        Row row = row_at(p, i);
        HYPRE_BigInt columns[7] = {i};
        double values[7] = {row.diagonal}, zero = 0;
        HYPRE_Int count = 1;
        for (int d = 0; d < p->dim; d++)
            for (int side = 0; side < 2; side++)
                if (row.offset[d][side]) {
                    columns[count] = i + row.offset[d][side];
                    values[count++] = row.coeff[d][side];
                }
        HYPRE_IJMatrixSetValues(A, 1, &count, &i, columns, values);
        HYPRE_IJVectorSetValues(b, 1, &i, &row.b);
        HYPRE_IJVectorSetValues(x, 1, &i, &zero);
    }
    HYPRE_IJMatrixAssemble(A);
    HYPRE_IJVectorAssemble(b);
    HYPRE_IJVectorAssemble(x);
    void *par_A, *par_b, *par_x;
    HYPRE_IJMatrixGetObject(A, &par_A);
    HYPRE_IJVectorGetObject(b, &par_b);
    HYPRE_IJVectorGetObject(x, &par_x);

    HYPRE_Solver amg, cg;
    run->start = stamp();
    HYPRE_BoomerAMGCreate(&amg);
    HYPRE_BoomerAMGSetTol(amg, 0);
    HYPRE_BoomerAMGSetMaxIter(amg, 1);
    HYPRE_BoomerAMGSetCoarsenType(amg, opt[COARSEN]);
    HYPRE_BoomerAMGSetInterpType(amg, opt[INTERP]);
    HYPRE_BoomerAMGSetPMaxElmts(amg, opt[PMAX]);
    HYPRE_BoomerAMGSetAggNumLevels(amg, opt[AGG]);
    HYPRE_BoomerAMGSetStrongThreshold(amg, opt[THETA] / 100.0);
    HYPRE_BoomerAMGSetKeepTranspose(amg, 1);
    /* Forward Gauss-Seidel (3, 13) going down pairs with backward going up. */
    int forward = opt[RELAX] == 3 || opt[RELAX] == 13;
    HYPRE_BoomerAMGSetCycleRelaxType(amg, opt[RELAX], 1);
    HYPRE_BoomerAMGSetCycleRelaxType(amg, opt[RELAX] + forward, 2);
    HYPRE_BoomerAMGSetCycleNumSweeps(amg, opt[PRE], 1);
    HYPRE_BoomerAMGSetCycleNumSweeps(amg, opt[POST], 2);
    HYPRE_ParCSRPCGCreate(WORLD, &cg);
    HYPRE_ParCSRPCGSetTol(cg, TOL);
    HYPRE_ParCSRPCGSetTwoNorm(cg, 1);
    HYPRE_ParCSRPCGSetMaxIter(cg, opt[MAXIT]);
    HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
    HYPRE_ParCSRPCGSetup(cg, par_A, par_b, par_x);
    run->ready = stamp();
    HYPRE_ParCSRPCGSolve(cg, par_A, par_b, par_x);
    run->done = stamp();

    HYPRE_ParCSRPCGGetNumIterations(cg, &run->iterations);
    HYPRE_ParCSRPCGDestroy(cg);
    HYPRE_BoomerAMGDestroy(amg);
    double *u = new_solution(p);
    for (HYPRE_BigInt i = lo; i <= hi; i++)
        HYPRE_IJVectorGetValues(x, 1, &i, u + i);
    HYPRE_IJMatrixDestroy(A);
    HYPRE_IJVectorDestroy(b);
    HYPRE_IJVectorDestroy(x);
    return u;
}

/* ---- command line ---- */

/* The settings with the least setup + solve time in a sweep on smaller grids. */
static void default_options(Method method, int dim, const char *stretch, int *opt)
{
    int uniform = !strcmp(stretch, "uniform");
    opt[MAXIT] = 500;
    opt[SIGMA] = 0;
    opt[PRE] = opt[POST] = opt[SYM] = 1;
    /* PFMG: red-black Gauss-Seidel, symmetric (2) under CG, on 5/7-point coarse
     * operators. Its point smoother is weak on stretched grids, where more sweeps
     * pay; without CG it may still not converge within maxit there. */
    opt[RELAX] = method == PCG_PFMG ? 2 : 3;
    opt[RAP] = opt[SKIP] = 1;
    if ((method == PFMG || method == PCG_PFMG) && !uniform)
        opt[PRE] = opt[POST] = 3;
    if (method == SMG)
        opt[POST] = 0;
    /* BoomerAMG: HMIS, extended+i interpolation, aggressive coarsening in 3D. */
    opt[COARSEN] = 10;
    opt[INTERP] = 6;
    opt[PMAX] = 4;
    opt[AGG] = dim == 3 ? 2 : 0;
    opt[THETA] = dim == 3 ? 50 : 25;
}

static int parse_int(const char *text)
{
    char *end;
    long value = strtol(text, &end, 10);
    if (end == text || *end || value < 0 || value > 1000000)
        usage("expected an integer from 0 to 1000000");
    return (int)value;
}

static int find_name(const char *const *names, int count, const char *text, size_t length)
{
    for (int i = 0; i < count; i++)
        if (strlen(names[i]) == length && !strncmp(names[i], text, length))
            return i;
    usage("unknown method or option");
    return -1;
}

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(WORLD, &rank);
    MPI_Comm_size(WORLD, &ranks);
    if (argc < 5)
        usage("too few arguments");
    Method method = find_name(method_names, METHODS, argv[1], strlen(argv[1]));
    Problem p = {.dim = parse_int(argv[2]), .n = parse_int(argv[3])};
    int m = p.n - 1, arg = 5, opt[OPTIONS];
    if ((p.dim != 2 && p.dim != 3) || p.n < 4 || p.n % 2 || m < ranks)
        usage("DIM must be 2 or 3; N must be even, at least 4 and above the rank count");
    if (pow(m, p.dim) * (1 + 2 * p.dim) > 2e9)
        usage("N is too large for 32-bit indices");
    const char *stretch = argv[4];
    double c = 0;
    if (!strcmp(stretch, "wall") || !strcmp(stretch, "centre")) {
        char *end = NULL;
        if (arg < argc)
            c = strtod(argv[arg++], &end);
        if (!(c > 0) || *end)
            usage("C must be a positive number");
    } else if (strcmp(stretch, "uniform")) {
        usage("unknown stretching");
    }
    default_options(method, p.dim, stretch, opt);
    for (; arg < argc; arg++) {
        const char *equals = strchr(argv[arg], '=');
        if (!equals)
            usage("options are written key=value");
        opt[find_name(option_names, OPTIONS, argv[arg], equals - argv[arg])] = parse_int(equals + 1);
    }

    p.variable = opt[SIGMA];
    p.x = allocate(p.n + 1, sizeof(double));
    for (int i = 0; i <= p.n; i++) {
        p.x[i] = node(stretch, c, i, p.n);
        if (i > 0 && !(p.x[i] > p.x[i - 1]))
            usage("C is so large that nodes coincide");
    }
    p.plane = p.dim == 2 ? (size_t)m : (size_t)m * m;
    p.first = 1 + m * rank / ranks;
    p.last = m * (rank + 1) / ranks;

    Run run;
    HYPRE_Init();
    double *u = method == PCG_AMG ? solve_amg(&p, opt, &run) : solve_struct(&p, method, opt, &run);
    size_t unknowns = p.plane * m;
    MPI_Allreduce(MPI_IN_PLACE, u, (int)unknowns, MPI_DOUBLE, MPI_SUM, WORLD);
    double residual = true_residual(&p, u);
    double used[3] = {run.done.user - run.start.user, run.done.sys - run.start.sys, run.done.rss_mb};
    MPI_Allreduce(MPI_IN_PLACE, used, 3, MPI_DOUBLE, MPI_SUM, WORLD);

    int converged = residual <= TOL;
    if (rank == 0) {
        printf("{\"method\": \"%s\", \"n\": %d, \"dim\": %d, \"stretch\": \"%s\", \"c\": %g, "
               "\"ranks\": %d, \"iterations\": %d, \"setup_s\": %.4f, \"solve_s\": %.4f, "
               "\"user_s\": %.4f, \"sys_s\": %.4f, \"peak_mb\": %.0f, \"converged\": %s, ",
               method_names[method], p.n, p.dim, stretch, c, ranks, (int)run.iterations,
               run.ready.wall - run.start.wall, run.done.wall - run.ready.wall,
               used[0], used[1], used[2], converged ? "true" : "false");
        if (isfinite(residual))
            printf("\"rel_residual\": %.3e, \"u_centre\": %.12e}\n", residual, u[unknowns / 2]);
        else
            puts("\"rel_residual\": null, \"u_centre\": null}");
    }
    free(u);
    free(p.x);
    HYPRE_Finalize();
    MPI_Finalize();
    return !converged;
}
