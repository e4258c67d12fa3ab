/* hypre's CG with PFMG or BoomerAMG, on a system that the contestant exported.
 *
 * Usage: mpirun -n 2 hypre FOLDER pfmg DIMENSION RELAX RAP SKIP CONSTANT
 *        mpirun -n 2 hypre FOLDER boomeramg AGGRESSIVE_LEVELS COARSENING
 *
 * The clock runs over set-up and solve, not over assembly. */

#include <fcntl.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>

#define WORLD MPI_COMM_WORLD
#define RTOL 1e-8
#define MOST_ITERATIONS 300

typedef struct {
    long n, first, count; /* all rows, and this rank's */
    const uint32_t *offsets, *indices;
    const double *values, *b;
    double *x, seconds;
    int iterations;
} System;

static int rank, ranks;

static int open_in(const char *folder, const char *name, int flags) {
    char path[4096];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    int file = open(path, flags, 0644);
    if (file < 0) {
        perror(path);
        MPI_Abort(WORLD, 1);
    }
    return file;
}

static const void *map(const char *folder, const char *name, long *bytes) {
    int file = open_in(folder, name, O_RDONLY);
    *bytes = lseek(file, 0, SEEK_END);
    return mmap(NULL, *bytes, PROT_READ, MAP_SHARED, file, 0);
}

/* Gives this rank its share of whole slabs of rows. */
static void share(System *s, long slab) {
    long slabs = s->n / slab;
    s->first = slabs * rank / ranks * slab;
    s->count = slabs * (rank + 1) / ranks * slab - s->first;
    s->x = calloc(s->count, sizeof *s->x);
}

static double now(void) {
    MPI_Barrier(WORLD);
    return MPI_Wtime();
}

static double entry(const System *s, long row, long column) {
    for (uint32_t k = s->offsets[row]; k < s->offsets[row + 1]; k++)
        if (s->indices[k] == column) return s->values[k];
    return 0;
}

static void pfmg(System *s, int dimension, int relax, int rap, int skip, int constant) {
    int side = lround(pow(s->n, 1.0 / dimension)), low[3] = {0}, high[3] = {side - 1, side - 1, side - 1};
    long slab = s->n / side, strides[4] = {0, 1, side, (long)side * side};
    share(s, slab);
    low[dimension - 1] = s->first / slab;
    high[dimension - 1] = (s->first + s->count) / slab - 1;
    HYPRE_StructGrid grid;
    HYPRE_StructGridCreate(WORLD, dimension, &grid);
    HYPRE_StructGridSetExtents(grid, low, high);
    HYPRE_StructGridAssemble(grid);

    /* Symmetric storage: the centre, and the lower neighbour along each axis. */
    int entries[4] = {0, 1, 2, 3};
    HYPRE_StructStencil stencil;
    HYPRE_StructStencilCreate(dimension, dimension + 1, &stencil);
    for (int e = 0; e <= dimension; e++)
        HYPRE_StructStencilSetElement(stencil, e, (int[3]){-(e == 1), -(e == 2), -(e == 3)});
    HYPRE_StructMatrix a;
    HYPRE_StructMatrixCreate(WORLD, grid, stencil, &a);
    HYPRE_StructMatrixSetSymmetric(a, 1);
    if (constant) HYPRE_StructMatrixSetConstantEntries(a, dimension + 1, entries);
    HYPRE_StructMatrixInitialize(a);
    for (int e = 0; e <= dimension; e++) {
        if (constant) {
            double value = entry(s, s->n - 1, s->n - 1 - strides[e]);
            HYPRE_StructMatrixSetConstantValues(a, 1, &e, &value);
            continue;
        }
        for (long i = 0; i < s->count; i++) s->x[i] = entry(s, s->first + i, s->first + i - strides[e]);
        HYPRE_StructMatrixSetBoxValues(a, low, high, 1, &e, s->x);
    }
    HYPRE_StructMatrixAssemble(a);
    HYPRE_StructVector vectors[2];
    for (int k = 0; k < 2; k++) {
        HYPRE_StructVectorCreate(WORLD, grid, &vectors[k]);
        HYPRE_StructVectorInitialize(vectors[k]);
        if (k == 0) HYPRE_StructVectorSetBoxValues(vectors[k], low, high, (double *)s->b + s->first);
        HYPRE_StructVectorAssemble(vectors[k]);
    }

    double start = now();
    HYPRE_StructSolver cg, cycle;
    HYPRE_StructPFMGCreate(WORLD, &cycle);
    HYPRE_StructPFMGSetMaxIter(cycle, 1);
    HYPRE_StructPFMGSetTol(cycle, 0);
    HYPRE_StructPFMGSetZeroGuess(cycle);
    HYPRE_StructPFMGSetRelaxType(cycle, relax);
    HYPRE_StructPFMGSetRAPType(cycle, rap);
    HYPRE_StructPFMGSetSkipRelax(cycle, skip);
    HYPRE_StructPCGCreate(WORLD, &cg);
    HYPRE_StructPCGSetTol(cg, RTOL);
    HYPRE_StructPCGSetTwoNorm(cg, 1);
    HYPRE_StructPCGSetMaxIter(cg, MOST_ITERATIONS);
    HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, cycle);
    HYPRE_StructPCGSetup(cg, a, vectors[0], vectors[1]);
    HYPRE_StructPCGSolve(cg, a, vectors[0], vectors[1]);
    s->seconds = now() - start;
    HYPRE_StructPCGGetNumIterations(cg, &s->iterations);
    HYPRE_StructVectorGetBoxValues(vectors[1], low, high, s->x);
}

static void boomeramg(System *s, int aggressive_levels, int coarsening) {
    share(s, 1);
    int first = s->first, last = s->first + s->count - 1, start_of_rows = s->offsets[first];
    int *rows = malloc(s->count * sizeof *rows), *lengths = malloc(s->count * sizeof *lengths);
    for (int i = 0; i < s->count; i++) {
        rows[i] = first + i;
        lengths[i] = s->offsets[first + i + 1] - s->offsets[first + i];
    }
    HYPRE_IJMatrix matrix;
    HYPRE_ParCSRMatrix a;
    HYPRE_IJMatrixCreate(WORLD, first, last, first, last, &matrix);
    HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixSetRowSizes(matrix, lengths);
    HYPRE_IJMatrixInitialize(matrix);
    HYPRE_IJMatrixSetValues(matrix, s->count, lengths, rows, (const int *)s->indices + start_of_rows,
                            s->values + start_of_rows);
    HYPRE_IJMatrixAssemble(matrix);
    HYPRE_IJMatrixGetObject(matrix, (void **)&a);
    HYPRE_IJVector handles[2];
    HYPRE_ParVector vectors[2];
    for (int k = 0; k < 2; k++) {
        HYPRE_IJVectorCreate(WORLD, first, last, &handles[k]);
        HYPRE_IJVectorSetObjectType(handles[k], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(handles[k]);
        HYPRE_IJVectorSetValues(handles[k], s->count, rows, k == 0 ? s->b + first : s->x);
        HYPRE_IJVectorAssemble(handles[k]);
        HYPRE_IJVectorGetObject(handles[k], (void **)&vectors[k]);
    }

    double start = now();
    HYPRE_Solver cg, cycle;
    HYPRE_BoomerAMGCreate(&cycle);
    HYPRE_BoomerAMGSetMaxIter(cycle, 1);
    HYPRE_BoomerAMGSetTol(cycle, 0);
    HYPRE_BoomerAMGSetCoarsenType(cycle, coarsening);
    HYPRE_BoomerAMGSetInterpType(cycle, 6); /* extended+i */
    HYPRE_BoomerAMGSetPMaxElmts(cycle, 4);
    HYPRE_BoomerAMGSetAggNumLevels(cycle, aggressive_levels);
    HYPRE_BoomerAMGSetKeepTranspose(cycle, 1);
    HYPRE_ParCSRPCGCreate(WORLD, &cg);
    HYPRE_PCGSetTol(cg, RTOL);
    HYPRE_PCGSetTwoNorm(cg, 1);
    HYPRE_PCGSetRecomputeResidual(cg, 1);
    HYPRE_PCGSetMaxIter(cg, MOST_ITERATIONS);
    HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, cycle);
    HYPRE_ParCSRPCGSetup(cg, a, vectors[0], vectors[1]);
    HYPRE_ParCSRPCGSolve(cg, a, vectors[0], vectors[1]);
    s->seconds = now() - start;
    HYPRE_PCGGetNumIterations(cg, &s->iterations);
    HYPRE_IJVectorGetValues(handles[1], s->count, rows, s->x);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(WORLD, &rank);
    MPI_Comm_size(WORLD, &ranks);
    HYPRE_Init();
    int is_pfmg = argc == 8 && !strcmp(argv[2], "pfmg");
    if (!is_pfmg && argc != 5) MPI_Abort(WORLD, 2);

    System s = {0};
    long bytes;
    s.offsets = map(argv[1], "offsets", &bytes);
    s.indices = map(argv[1], "indices", &bytes);
    s.values = map(argv[1], "values", &bytes);
    s.b = map(argv[1], "b", &bytes);
    s.n = bytes / sizeof *s.b;
    if (is_pfmg)
        pfmg(&s, atoi(argv[3]), atoi(argv[4]), atoi(argv[5]), atoi(argv[6]), atoi(argv[7]));
    else
        boomeramg(&s, atoi(argv[3]), atoi(argv[4]));

    bytes = s.count * sizeof *s.x;
    int file = open_in(argv[1], "x", O_WRONLY | O_CREAT);
    if (pwrite(file, s.x, bytes, s.first * sizeof *s.x) != bytes) MPI_Abort(WORLD, 1);
    if (rank == 0) printf("{\"seconds\": %g, \"iterations\": %d}\n", s.seconds, s.iterations);
    HYPRE_Finalize();
    return MPI_Finalize();
}
