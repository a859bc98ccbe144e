/* Twin of product_early.eff. The factors wait on a stack, which a zero abandons. */

#include <stdio.h>
#include <stdlib.h>

enum { TOP = 1000 };

struct numbers { long factor; const struct numbers *rest; };

/* These are visible outside, so that the walk, whose result is always zero, is not dropped. */
long waiting[TOP + 1];
const struct numbers *volatile list;

static long product(const struct numbers *numbers) {
    long depth = 0, result = 0;
    for (; numbers; numbers = numbers->rest) {
        if (numbers->factor == 0) return 0;
        waiting[depth++] = numbers->factor;
    }
    while (depth > 0) result *= waiting[--depth];
    return result;
}

int main(int count, char **arguments) {
    static struct numbers cells[TOP + 1];
    for (long top = 0; top <= TOP; top++) {
        cells[top] = (struct numbers){top, list};
        list = &cells[top];
    }
    long total = 0;
    for (long left = atol(arguments[count - 1]); left > 0; left--) total += product(list);
    printf("%ld\n", total);
}
