/* Twin of matrix_by_rows.eff. */

#include <stdio.h>
#include <stdlib.h>

static double **matrix(long side, long seed) {
    double **rows = malloc(side * sizeof(double *));
    for (long row = 0; row < side; row++) {
        rows[row] = malloc(side * sizeof(double));
        for (long column = 0; column < side; column++) rows[row][column] = (row * seed + column) % 17;
    }
    return rows;
}

int main(int count, char **arguments) {
    long side = atol(arguments[count - 1]);
    double **left = matrix(side, 3), **right = matrix(side, 5), **product = matrix(side, 0), total = 0;
    for (long row = 0; row < side; row++) {
        for (long column = 0; column < side; column++) product[row][column] = 0;
        for (long step = 0; step < side; step++) {
            double factor = left[row][step], *source = right[step], *target = product[row];
            for (long column = 0; column < side; column++) target[column] += factor * source[column];
        }
    }
    for (long row = 0; row < side; row++)
        for (long column = 0; column < side; column++) total += product[row][column];
    printf("%ld\n", (long)total);
}
