/* Twin of resume_nontail.eff. The turns whose clauses are waiting pile up on a stack. */

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

/* The remainder by 1009 of a number below 2^32, in two multiplications: the first gives the
   fractional part of the quotient. */
static long reduce(unsigned long number) {
    unsigned long fraction = number * (ULONG_MAX / 1009 + 1);
    return (unsigned __int128)fraction * 1009 >> 64;
}

static long play_round(int *waiting, int turns, long seed) {
    long depth = 0, later = seed;
    for (int turn = turns; turn > 0; turn--) waiting[depth++] = turn;
    while (depth > 0) later = reduce(labs(waiting[--depth] + 37 - 503 * later));
    return later;
}

int main(int count, char **arguments) {
    int turns = atoi(arguments[count - 1]), seed = 0;
    int *waiting = malloc(turns * sizeof *waiting);
    for (int left = 1000; left > 0; left--) seed = play_round(waiting, turns, seed);
    printf("%d\n", seed);
}
