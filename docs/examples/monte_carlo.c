/* Plain Monte Carlo with a 99% interval, as a program for `refquad coverage`. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 500 };

int main(void) {
    unsigned seed;
    int d;
    while (scanf(" run %u %*d %d %*d %*d", &seed, &d) == 2) {
        double sum = 0, squares = 0, y;
        srand(seed);
        printf("eval");
        for (int i = 0; i < N * d; i++) printf(" %.17g", (rand() + 0.5) / (RAND_MAX + 1.0));
        printf("\n");
        fflush(stdout);
        for (int i = 0; i < N && scanf("%lf", &y) == 1; i++) {
            sum += y;
            squares += y * y;
        }
        double mean = sum / N, variance = fmax(squares - sum * mean, 0) / (N - 1);
        printf("result %.17g %.17g\n", mean, 2.576 * sqrt(variance / N));
        fflush(stdout);
    }
    return 0;
}
