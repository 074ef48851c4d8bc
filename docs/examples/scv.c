/* Stratified control variates in C99, ready for `refquad audit`.
 *
 *     cc -O2 -o scv scv.c -lm
 *     refquad audit --s 3 --d 2 --m 4 --shift -- ./scv
 *
 * scv() is the method. Only evaluate() and main() know of the line protocol.
 */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

enum { MAX_D = 8, MAX_NODES = 128 };

/* Sets values[j] to f at points[j], for j < count. */
typedef void Integrand(int d, int count, double points[][MAX_D], double values[]);

/* SplitMix64. Its output is a hash of its state, so neighbouring seeds are unrelated. */
static double uniform(uint64_t *state) {
    uint64_t z = *state += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return (double)((z ^ z >> 31) >> 11) * 0x1p-53;
}

/* Steps through {0..base-1}^d, last index fastest. Returns 0 after the last. */
static int next_index(int d, int base, int index[]) {
    for (int i = d - 1; i >= 0; i--) {
        if (++index[i] < base) return 1;
        index[i] = 0;
    }
    return 0;
}

/* Lists the exponents of total degree below s. Returns their number n0, or 0 if too many. */
static int list_exponents(int s, int d, int exponents[][MAX_D]) {
    int a[MAX_D] = {0}, n0 = 0;
    do {
        int degree = 0;
        for (int i = 0; i < d; i++) degree += a[i];
        if (degree >= s) continue;
        if (n0 == MAX_NODES) return 0;
        memcpy(exponents[n0++], a, sizeof a);
    } while (next_index(d, s, a));
    return n0;
}

static double monomial(int d, const int a[], const double u[]) {
    double product = 1;
    for (int i = 0; i < d; i++)
        for (int k = 0; k < a[i]; k++) product *= u[i];
    return product;
}

/* Solves a system whose right side is column n, and leaves the solution there. */
static void solve(int n, double rows[][MAX_NODES + 1]) {
    for (int k = 0; k < n; k++) {
        int pivot = k;
        for (int j = k + 1; j < n; j++)
            if (fabs(rows[j][k]) > fabs(rows[pivot][k])) pivot = j;
        for (int l = k; l <= n; l++) {
            double kept = rows[k][l];
            rows[k][l] = rows[pivot][l];
            rows[pivot][l] = kept;
        }
        for (int j = k + 1; j < n; j++) {
            double factor = rows[j][k] / rows[k][k];
            for (int l = k; l <= n; l++) rows[j][l] -= factor * rows[k][l];
        }
    }
    for (int k = n - 1; k >= 0; k--) {
        for (int l = k + 1; l < n; l++) rows[k][n] -= rows[k][l] * rows[l][n];
        rows[k][n] /= rows[k][k];
    }
}

/* One estimate of the integral of f over the unit cube, or NaN if s and d are too large. */
static double scv(Integrand *f, int s, int d, int m, int shifted, uint64_t seed) {
    int exponents[MAX_NODES][MAX_D], cell[MAX_D] = {0};
    /* A cell's points: n0 nodes, then n0 samples; u in the cell's coordinates, x in the cube's. */
    double u[2 * MAX_NODES][MAX_D], x[2 * MAX_NODES][MAX_D], values[2 * MAX_NODES];
    double rows[MAX_NODES][MAX_NODES + 1], total = 0;
    int n0 = d <= MAX_D ? list_exponents(s, d, exponents) : 0;
    if (n0 == 0) return NAN;

    for (int i = 0; i < d; i++) {
        double xi = shifted ? uniform(&seed) : 0; /* one shift for all cells */
        for (int j = 0; j < n0; j++) {
            double node = s > 1 ? (double)exponents[j][i] / (s - 1) : 0.5;
            u[j][i] = shifted ? (node + xi) / 2 : node;
        }
    }
    do {
        for (int j = 0; j < 2 * n0; j++)
            for (int i = 0; i < d; i++) {
                if (j >= n0) u[j][i] = uniform(&seed);
                x[j][i] = (cell[i] + u[j][i]) / m;
            }
        f(d, 2 * n0, x, values);

        for (int j = 0; j < n0; j++) {
            for (int k = 0; k < n0; k++) rows[j][k] = monomial(d, exponents[k], u[j]);
            rows[j][n0] = values[j];
        }
        solve(n0, rows); /* g is the sum of rows[k][n0] u^exponents[k] */

        for (int k = 0; k < n0; k++) { /* the mean of g over the cell */
            double mean = rows[k][n0];
            for (int i = 0; i < d; i++) mean /= exponents[k][i] + 1;
            total += mean;
        }
        for (int j = n0; j < 2 * n0; j++) { /* the mean of f - g over the samples */
            double residual = values[j];
            for (int k = 0; k < n0; k++) residual -= rows[k][n0] * monomial(d, exponents[k], u[j]);
            total += residual / n0;
        }
    } while (next_index(d, m, cell));
    return total / pow(m, d);
}

/* The integrand lives in the audit: send it the points, and read the values. */
static void evaluate(int d, int count, double points[][MAX_D], double values[]) {
    printf("eval");
    for (int j = 0; j < count; j++)
        for (int i = 0; i < d; i++) printf(" %.17g", points[j][i]);
    printf("\n");
    fflush(stdout);
    for (int j = 0; j < count; j++)
        if (scanf("%lf", &values[j]) != 1) values[j] = NAN;
}

int main(void) {
    long seed;
    int s, d, m, shifted;
    while (scanf(" run %ld %d %d %d %d", &seed, &s, &d, &m, &shifted) == 5) {
        printf("result %.17g\n", scv(evaluate, s, d, m, shifted, (uint64_t)seed));
        fflush(stdout);
    }
    return 0;
}
