/* Twin of tree_explore.eff. Each leaf scrambles the labels of its whole path, as the resumed
   continuation does. `append` walks its first list too, but then links it in place. */

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>

struct tree { const struct tree *left; int label; const struct tree *right; };
struct path { int label; const struct path *above; };
struct scores { int score; struct scores *rest; };

static int state;
static struct scores *unused;

static const struct tree *grow(int height) {
    if (height == 0) return NULL;
    const struct tree *half = grow(height - 1);
    struct tree *fork = malloc(sizeof *fork);
    *fork = (struct tree){half, height, half};
    return fork;
}

/* The remainder by 1009 of a number below 2^32, in two multiplications: the first gives the
   fractional part of the quotient. */
static long reduce(unsigned long number) {
    unsigned long fraction = number * (ULONG_MAX / 1009 + 1);
    return (unsigned __int128)fraction * 1009 >> 64;
}

static long scramble(long a, long b) { return reduce(labs(a + 37 - 503 * b)); }

static struct scores *append(struct scores *first, struct scores *second) {
    struct scores *last = first;
    while (last->rest) last = last->rest;
    last->rest = second;
    return first;
}

static struct scores *descend(const struct tree *tree, const struct path *path) {
    if (!tree) {
        long score = state;
        for (; path; path = path->above) score = scramble(path->label, score);
        *unused = (struct scores){score, NULL};
        return unused++;
    }
    struct path here = {tree->label, path};
    state = scramble(state, tree->label);
    struct scores *lefts = descend(tree->left, &here);
    state = scramble(state, tree->label);
    return append(lefts, descend(tree->right, &here));
}

static int best(const struct scores *scores) {
    int so_far = 0;
    for (; scores; scores = scores->rest) so_far = scores->score > so_far ? scores->score : so_far;
    return so_far;
}

int main(int count, char **arguments) {
    int height = atoi(arguments[count - 1]);
    const struct tree *tree = grow(height);
    struct scores *cells = malloc(sizeof *cells << height);
    for (int left = 10; left > 0; left--) {
        unused = cells;
        state = best(descend(tree, NULL));
    }
    printf("%d\n", state);
}
