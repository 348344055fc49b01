/* Backward Euler for the heat equation, on cells that are clustered at the two cold walls of a slab.
 *
 *     cc heat_step.c $(pkg-config --cflags --libs mgrun) -lm && ./a.out
 */
#include <math.h>
#include <mgrun.h>
#include <stdio.h>
#include <stdlib.h>

enum { NX = 96, NY = 32, STEPS = 20 };

static void check(int code) {
    if (code != MGRUN_OK) {
        fprintf(stderr, "mgrun: %s\n", mgrun_message());
        exit(1);
    }
}

int main(void) {
    /* The temperature has a layer of ghost cells all round, and is solved for in place. */
    static double x[NX + 1], y[NY + 1], f[NX][NY], t[NX + 2][NY + 2], start[NX][NY];
    const double pi = acos(-1), dt = 1e-3, lambda = 1 / dt;
    for (int i = 0; i <= NX; i++) x[i] = (1 - cos(pi * i / NX)) / 2;
    for (int j = 0; j <= NY; j++) y[j] = (double)j / NY;
    for (int i = 0; i < NX; i++)
        for (int j = 0; j < NY; j++)
            t[i + 1][j + 1] = start[i][j] = sin(pi * (x[i] + x[i + 1]) / 2) * cos(pi * (y[j] + y[j + 1]) / 2);

    mgrun_problem *problem;
    mgrun_solver *solver;
    check(mgrun_problem_create(&problem, x, NX + 1, y, NY + 1, NULL, 0, MGRUN_CELL, MGRUN_CARTESIAN, MGRUN_X_SLOWEST));
    check(mgrun_problem_set_boundary(problem, MGRUN_Y_LOW, MGRUN_NEUMANN));
    check(mgrun_problem_set_boundary(problem, MGRUN_Y_HIGH, MGRUN_NEUMANN));
    check(mgrun_problem_set_lambda(problem, &lambda, 1));
    check(mgrun_solver_create(&solver, problem, MGRUN_AUTO, 1));
    mgrun_problem_destroy(problem);
    check(mgrun_solver_set_ghosts(solver, (int[]){0, 0}, (int[]){1, 1}, 2));

    /* Each step solves div grad t - t / dt = -t_old / dt. */
    for (int step = 0; step < STEPS; step++) {
        for (int i = 0; i < NX; i++)
            for (int j = 0; j < NY; j++) f[i][j] = -t[i + 1][j + 1] / dt;
        check(mgrun_solver_solve(solver, *f, sizeof f / sizeof **f, *t, sizeof t / sizeof **t, NULL));
    }
    mgrun_solver_destroy(solver);

    /* This mode shrinks by 1 + 2 pi^2 dt in each step. */
    const double decay = pow(1 + 2 * pi * pi * dt, -STEPS);
    int wrong = 0;
    for (int i = 0; i < NX; i++)
        for (int j = 0; j < NY; j++) wrong += !(fabs(t[i + 1][j + 1] - decay * start[i][j]) < 5e-4);
    printf("The mode has decayed to %.4f, and should have to %.4f\n", t[NX / 2][1] / start[NX / 2 - 1][0], decay);
    return wrong != 0;
}
