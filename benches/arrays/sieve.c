/* Twin of sieve.eff, with elements of the same size. */

#include <stdio.h>
#include <stdlib.h>

static long count_primes(long *flags, long limit) {
    for (long index = 0; index <= limit; index++) flags[index] = 1;
    long count = 0;
    for (long candidate = 2; candidate <= limit; candidate++) {
        if (flags[candidate] == 1) {
            count++;
            for (long multiple = candidate * candidate; multiple <= limit; multiple += candidate) flags[multiple] = 0;
        }
    }
    return count;
}

int main(int count, char **arguments) {
    long *flags = malloc(1000001 * sizeof(long)), total = 0;
    for (long times = atol(arguments[count - 1]); times > 0; times--) total += count_primes(flags, 1000000);
    printf("%ld\n", total);
}
