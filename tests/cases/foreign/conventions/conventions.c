#include "conventions.h"

#include <stdarg.h>
#include <stdio.h>

const char *spell(MANY) {
  static char text[400];
  snprintf(text, sizeof text, "%d %g %d %g %d %g %d %g %d %g %u %g %d %g %ld %g %d %g %d %g %s %g %d",
           a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t, u, v, w);
  return text;
}

float call_with_many(float (*callback)(MANY)) {
  return 2 * callback(-128, 0.5f, 255, 1.5, -32768, 2.5f, 65535, 3.5, INT32_MIN, 4.5f, UINT32_MAX, 5.5,
                      true, 6.5f, INT64_MIN, 7.5, -1, 8.5f, 40000, 9.5, "text", 10.5f, false);
}

double sum_pairs(int count, ...) {
  va_list rest;
  double total = 0;
  va_start(rest, count);
  while (count--) {
    int factor = va_arg(rest, int);
    total += factor * va_arg(rest, double);
  }
  va_end(rest);
  return total;
}

long add_replies(int8_t (*a)(void), uint16_t (*b)(void), bool (*c)(void), double (*d)(void)) {
  return a() + b() + c() + (long)d();
}

/* With optimisation, each leaves the high bits in the register. */
int8_t low_i8(uint64_t bits) { return bits; }
uint8_t low_u8(uint64_t bits) { return bits; }
int16_t low_i16(uint64_t bits) { return bits; }
uint16_t low_u16(uint64_t bits) { return bits; }
int32_t low_i32(uint64_t bits) { return bits; }
uint32_t low_u32(uint64_t bits) { return bits; }

/* What the ABIs leave unspecified: all but the low byte of a `bool`, or the low half of an `int`. */
uint64_t whole_register(uint64_t bits) { return bits; }

static int (*remembered)(int);

void remember(int (*callback)(int)) { remembered = callback; }

int recall(int n, char *buffer) {
  buffer[0] = 'a';
  int result = n ? remembered(n) : 0;
  buffer[2] = buffer[1];
  return result;
}
