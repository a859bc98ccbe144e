/* Twin of generator.eff. The suspended walk is a stack of the forks that are still to yield. */

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

struct tree { const struct tree *left; long label; const struct tree *right; };
struct walk { const struct tree *next, **bottom, **top; };

static const struct tree *grow(long height) {
    if (height == 0) return NULL;
    const struct tree *half = grow(height - 1);
    struct tree *fork = malloc(sizeof *fork);
    *fork = (struct tree){half, height, half};
    return fork;
}

/* Gives the next label, unless the walk is over. */
static bool resume(struct walk *walk, long *label) {
    for (const struct tree *tree = walk->next; tree; tree = tree->left) *walk->top++ = tree;
    if (walk->top == walk->bottom) return false;
    const struct tree *fork = *--walk->top;
    *label = fork->label;
    walk->next = fork->right;
    return true;
}

int main(int count, char **arguments) {
    long height = atol(arguments[count - 1]), total = 0;
    const struct tree **stack = malloc(height * sizeof *stack);
    struct walk walk = {grow(height), stack, stack};
    for (long label; resume(&walk, &label);) total += label;
    printf("%ld\n", total);
}
