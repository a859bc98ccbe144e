/* Twin of triples.eff. It tests every triple, and adds for every flip. The loops count
   upwards, which is the order in which the handler adds. */

#include <stdio.h>
#include <stdlib.h>

enum { MODULUS = 1000000007 };

static unsigned long digest(long large, long middle, long small) {
    return (53UL * large + 2809UL * middle + 148877UL * small) % MODULUS;
}

/* Both are remainders already. */
static unsigned long add(unsigned long heads, unsigned long tails) {
    unsigned long sum = heads + tails;
    return sum >= MODULUS ? sum - MODULUS : sum;
}

int main(int count, char **arguments) {
    long sum = atol(arguments[count - 1]);
    unsigned long all = 0;
    for (long large = 1; large <= sum; large++) {
        unsigned long with_large = 0;
        for (long middle = 1; middle < large; middle++) {
            unsigned long with_middle = 0;
            for (long small = 1; small < middle; small++) {
                with_middle = add(large + middle + small == sum ? digest(large, middle, small) : 0, with_middle);
            }
            with_large = add(with_middle, with_large);
        }
        all = add(with_large, all);
    }
    printf("%lu\n", all);
}
