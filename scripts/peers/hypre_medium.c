/* Conjugate gradients with one of hypre's multigrid methods, on a seven-point system that bench_media.py writes.
 *
 *   hypre_medium SYSTEM boomeramg THRESHOLD AGGRESSIVE_LEVELS
 *   hypre_medium SYSTEM pfmg|smg
 *
 * SYSTEM holds three int32 extents, then five float64 arrays with x fastest: the diagonal, the links to the next cell
 * along x, y and z, and the right-hand side. A cell whose diagonal is zero takes no part. Prints one line of JSON.
 * Assembly is not timed, and its arrays are freed before the set-up. One rank, from zero, to a residual of 1e-8.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <mpi.h>

#include "HYPRE.h"
#include "HYPRE_parcsr_ls.h"
#include "HYPRE_struct_ls.h"

#define TOLERANCE 1e-8
#define MOST_ITERATIONS 200

enum { DIAGONAL, ALONG_X, ALONG_Y, ALONG_Z, RHS, ARRAYS };

typedef struct {
    int extent[3], stride[3], cells, dim;
    double *array[ARRAYS];
} System;

typedef struct {
    double setup, solve, residual;
    HYPRE_Int iterations;
    /* b · u, from which the flux follows. */
    double work;
} Outcome;

static System load(const char *path) {
    System s;
    FILE *file = fopen(path, "rb");
    if (!file || fread(s.extent, sizeof(int), 3, file) != 3) exit(2);
    s.stride[0] = 1, s.stride[1] = s.extent[0], s.stride[2] = s.extent[0] * s.extent[1];
    s.cells = s.stride[2] * s.extent[2], s.dim = s.extent[2] > 1 ? 3 : 2;
    for (int a = 0; a < ARRAYS; a++) {
        s.array[a] = malloc(s.cells * sizeof(double));
        if (!s.array[a] || fread(s.array[a], sizeof(double), s.cells, file) != (size_t)s.cells) exit(2);
    }
    fclose(file);
    return s;
}

static void release(System *s) {
    for (int a = 0; a < ARRAYS; a++) free(s->array[a]);
}

static Outcome boomeramg(System *s, double threshold, int aggressive) {
    int *number = malloc(s->cells * sizeof(int)), count = 0;
    for (int cell = 0; cell < s->cells; cell++) number[cell] = s->array[DIAGONAL][cell] > 0 ? count++ : -1;

    HYPRE_IJMatrix matrix;
    HYPRE_IJVector vectors[2];
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, 0, count - 1, 0, count - 1, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    int *own = malloc(count * sizeof(int)), *foreign = calloc(count, sizeof(int));
    for (int v = 0; v < 2; v++) {
        HYPRE_IJVectorCreate(MPI_COMM_WORLD, 0, count - 1, &vectors[v]);
        HYPRE_IJVectorSetObjectType(vectors[v], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(vectors[v]);
    }
    /* The first pass counts each row's entries, so that hypre needs no room to spare. */
    for (int pass = 0; pass < 2; pass++) {
        for (int cell = 0; cell < s->cells; cell++) {
            int row = number[cell], columns[7] = {row}, entries = 1;
            double values[7] = {s->array[DIAGONAL][cell]};
            if (row < 0) continue;
            for (int side = 0; side < 2 * s->dim; side++) {
                int other = cell + (side % 2 ? 1 : -1) * s->stride[side / 2];
                double link = other < 0 ? 0 : s->array[ALONG_X + side / 2][side % 2 ? cell : other];
                if (link > 0) columns[entries] = number[other], values[entries++] = -link;
            }
            own[row] = entries;
            if (pass == 0) continue;
            HYPRE_IJMatrixSetValues(matrix, 1, &entries, &row, columns, values);
            HYPRE_IJVectorSetValues(vectors[0], 1, &row, &s->array[RHS][cell]);
        }
        if (pass == 0) HYPRE_IJMatrixSetDiagOffdSizes(matrix, own, foreign), HYPRE_IJMatrixInitialize(matrix);
    }
    release(s), free(number), free(own), free(foreign);
    HYPRE_ParCSRMatrix a;
    HYPRE_ParVector b, u;
    HYPRE_IJMatrixAssemble(matrix), HYPRE_IJVectorAssemble(vectors[0]), HYPRE_IJVectorAssemble(vectors[1]);
    HYPRE_IJMatrixGetObject(matrix, (void **)&a);
    HYPRE_IJVectorGetObject(vectors[0], (void **)&b), HYPRE_IJVectorGetObject(vectors[1], (void **)&u);

    HYPRE_Solver krylov, cycle;
    HYPRE_BoomerAMGCreate(&cycle);
    HYPRE_BoomerAMGSetStrongThreshold(cycle, threshold), HYPRE_BoomerAMGSetAggNumLevels(cycle, aggressive);
    HYPRE_BoomerAMGSetTol(cycle, 0), HYPRE_BoomerAMGSetMaxIter(cycle, 1);
    HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &krylov);
    HYPRE_ParCSRPCGSetTwoNorm(krylov, 1), HYPRE_ParCSRPCGSetTol(krylov, TOLERANCE);
    HYPRE_ParCSRPCGSetMaxIter(krylov, MOST_ITERATIONS);
    HYPRE_ParCSRPCGSetPrecond(krylov, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, cycle);

    Outcome outcome;
    double start = MPI_Wtime();
    HYPRE_ParCSRPCGSetup(krylov, a, b, u);
    outcome.setup = MPI_Wtime() - start;
    HYPRE_ParCSRPCGSolve(krylov, a, b, u);
    outcome.solve = MPI_Wtime() - start - outcome.setup;
    HYPRE_ParCSRPCGGetNumIterations(krylov, &outcome.iterations);
    HYPRE_ParCSRPCGGetFinalRelativeResidualNorm(krylov, &outcome.residual);
    HYPRE_ParVectorInnerProd(b, u, &outcome.work);
    return outcome;
}

static Outcome structured(System *s, int is_smg) {
    int low[3] = {0}, high[3] = {s->extent[0] - 1, s->extent[1] - 1, s->extent[2] - 1};
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_StructMatrix a;
    HYPRE_StructVector b, u;
    HYPRE_StructGridCreate(MPI_COMM_WORLD, s->dim, &grid);
    HYPRE_StructGridSetExtents(grid, low, high), HYPRE_StructGridAssemble(grid);
    HYPRE_StructStencilCreate(s->dim, s->dim + 1, &stencil);
    for (int entry = 0; entry <= s->dim; entry++) {
        int offset[3] = {-(entry == 1), -(entry == 2), -(entry == 3)};
        HYPRE_StructStencilSetElement(stencil, entry, offset);
    }
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, grid, stencil, &a);
    HYPRE_StructMatrixSetSymmetric(a, 1), HYPRE_StructMatrixInitialize(a);
    double *values = malloc(s->cells * sizeof(double));
    for (int entry = 0; entry <= s->dim; entry++) {
        for (int cell = 0; cell < s->cells; cell++) {
            int before = entry == 0 ? cell : cell - s->stride[entry - 1];
            double value = before < 0 ? 0 : s->array[entry][before];
            values[cell] = entry > 0 ? -value : value > 0 ? value : 1;
        }
        HYPRE_StructMatrixSetBoxValues(a, low, high, 1, &entry, values);
    }
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &b), HYPRE_StructVectorInitialize(b);
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, grid, &u), HYPRE_StructVectorInitialize(u);
    HYPRE_StructVectorSetBoxValues(b, low, high, s->array[RHS]);
    HYPRE_StructMatrixAssemble(a), HYPRE_StructVectorAssemble(b), HYPRE_StructVectorAssemble(u);
    release(s), free(values);

    HYPRE_StructSolver krylov, cycle;
    HYPRE_StructPCGCreate(MPI_COMM_WORLD, &krylov);
    HYPRE_StructPCGSetTwoNorm(krylov, 1), HYPRE_StructPCGSetTol(krylov, TOLERANCE);
    HYPRE_StructPCGSetMaxIter(krylov, MOST_ITERATIONS);
    if (is_smg) {
        HYPRE_StructSMGCreate(MPI_COMM_WORLD, &cycle);
        HYPRE_StructSMGSetTol(cycle, 0), HYPRE_StructSMGSetMaxIter(cycle, 1), HYPRE_StructSMGSetZeroGuess(cycle);
        HYPRE_StructPCGSetPrecond(krylov, HYPRE_StructSMGSolve, HYPRE_StructSMGSetup, cycle);
    } else {
        HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &cycle);
        HYPRE_StructPFMGSetTol(cycle, 0), HYPRE_StructPFMGSetMaxIter(cycle, 1), HYPRE_StructPFMGSetZeroGuess(cycle);
        HYPRE_StructPCGSetPrecond(krylov, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, cycle);
    }

    Outcome outcome = {.work = 0};
    double start = MPI_Wtime();
    HYPRE_StructPCGSetup(krylov, a, b, u);
    outcome.setup = MPI_Wtime() - start;
    HYPRE_StructPCGSolve(krylov, a, b, u);
    outcome.solve = MPI_Wtime() - start - outcome.setup;
    HYPRE_StructPCGGetNumIterations(krylov, &outcome.iterations);
    HYPRE_StructPCGGetFinalRelativeResidualNorm(krylov, &outcome.residual);
    for (int cell = 0; cell < s->cells; cell++) {
        int at[3] = {cell % s->extent[0], cell / s->stride[1] % s->extent[1], cell / s->stride[2]};
        double source, value;
        HYPRE_StructVectorGetValues(b, at, &source), HYPRE_StructVectorGetValues(u, at, &value);
        outcome.work += source * value;
    }
    return outcome;
}

int main(int argc, char **argv) {
    int is_algebraic = argc == 5 && !strcmp(argv[2], "boomeramg");
    if (!is_algebraic && argc != 3) {
        fprintf(stderr, "usage: %s SYSTEM boomeramg THRESHOLD AGGRESSIVE_LEVELS | pfmg | smg\n", argv[0]);
        return 2;
    }
    MPI_Init(&argc, &argv), HYPRE_Init();
    System system = load(argv[1]);
    Outcome it = is_algebraic ? boomeramg(&system, atof(argv[3]), atoi(argv[4]))
                              : structured(&system, !strcmp(argv[2], "smg"));
    int converged = it.residual <= TOLERANCE;
    printf("{\"converged\": %s, \"iterations\": %d, \"setup_s\": %.4f, \"solve_s\": %.4f, \"work\": %.15e}\n",
           converged ? "true" : "false", (int)it.iterations, it.setup, it.solve, converged ? it.work : 0.0);
    MPI_Finalize();
    return 0;
}
