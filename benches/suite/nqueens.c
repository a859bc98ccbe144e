/* Twin of nqueens.eff. The board is a list too, whose cells are on the stack. */

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

struct board { long row; const struct board *rest; };

static bool peaceful(long row, const struct board *board) {
    for (long above = row + 1, below = row - 1; board; board = board->rest, above++, below--) {
        if (board->row == row || board->row == above || board->row == below) return false;
    }
    return true;
}

static long fill(long side, long columns, const struct board *board) {
    if (columns == 0) return 1;
    long count = 0;
    for (long row = 1; row <= side; row++) {
        if (peaceful(row, board)) count += fill(side, columns - 1, &(struct board){row, board});
    }
    return count;
}

int main(int count, char **arguments) {
    long side = atol(arguments[count - 1]);
    printf("%ld\n", fill(side, side, NULL));
}
